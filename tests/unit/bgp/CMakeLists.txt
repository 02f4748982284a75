waymark_test(bgp_test REAL_DATA SOURCES codec_test.cpp real_data_test.cpp table_test.cpp USES proto_bgp)
