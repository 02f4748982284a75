add_subdirectory(config)
add_subdirectory(coordinator)

waymark_library(report SOURCES control_protocol.cpp report.cpp USES proto_core Boost::json)

waymark_library(daemon_io HOT
  SOURCES connection.cpp datagram_socket.cpp event_loop.cpp poller.cpp system.cpp
  USES proto_core)

waymark_library(command_line SOURCES command_line.cpp USES CLI11::CLI11 fmt::fmt)
target_compile_definitions(command_line PRIVATE WAYMARK_VERSION="${PROJECT_VERSION}")

waymark_library(daemon_service
  SOURCES account.cpp control_client.cpp control_server.cpp log.cpp privileges.cpp process_host.cpp
          program.cpp run_dir_access.cpp seat.cpp service.cpp settings_follower.cpp
          settings_reader.cpp settings_store.cpp startup.cpp
  USES command_line config daemon_io report spdlog::spdlog PkgConfig::acl PkgConfig::cap
       PkgConfig::systemd)
target_compile_definitions(daemon_service PRIVATE WAYMARK_VERSION="${PROJECT_VERSION}")

waymark_library(bfd_channel SOURCES bfd_channel.cpp bfd_sender.cpp USES daemon_io proto_bfd)

waymark_library(protocol_service
  SOURCES protocol_service.cpp
  USES bfd_channel daemon_service fib_channel)
