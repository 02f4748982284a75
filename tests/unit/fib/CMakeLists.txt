waymark_test(fib_test
  SOURCES channel_test.cpp feed_test.cpp interface_test.cpp rib_test.cpp settings_test.cpp
  USES config fib_channel_server fib_report)
