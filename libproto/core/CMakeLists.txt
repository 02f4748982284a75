waymark_library(proto_core HOT
  SOURCES address.cpp auth.cpp huge_pages.cpp id_table.cpp interface.cpp interface_index.cpp
          prefix_index.cpp route.cpp rp_filter.cpp sequence_counter.cpp text.cpp time.cpp timer.cpp
  USES Boost::headers fmt::fmt OpenSSL::Crypto)
