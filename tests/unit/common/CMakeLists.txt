waymark_test(common_test
  SOURCES config_test.cpp control_test.cpp event_loop_test.cpp schema_test.cpp
  USES config coordinator)
