add_subdirectory(net)

waymark_library(sim_router
  SOURCES daemon.cpp installer.cpp liveness.cpp router.cpp
  USES config fib_rib proto_bfd proto_bgp proto_ospf proto_rip sim_net)

waymark_library(sim_scenario
  SOURCES expectations.cpp failures.cpp monitor.cpp scenario.cpp simulation.cpp survey.cpp
          timeline.cpp traffic.cpp
  USES lab_file sim_router)

waymark_library(sim_explain
  SOURCES explain.cpp
  USES bfd_report bgp_report fib_report ospf_report rip_report sim_router why)

# The page goes into the program as a string.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page.html)
file(READ page.html PAGE)
file(CONFIGURE OUTPUT page.html.inc CONTENT "R\"html(@PAGE@)html\"" @ONLY)

waymark_library(sim_command
  SOURCES command.cpp json_output.cpp neighbors.cpp page.cpp pcap.cpp text_output.cpp
  USES cli sim_explain sim_scenario)
target_include_directories(sim_command PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
