waymark_library(lab_file SOURCES lab_file.cpp script.cpp USES config)

    waymark_library(lab SOURCES builder.cpp commands.cpp frr.cpp site.cpp system.cpp wiring.cpp USES
                        command_line daemon_io lab_file)
