#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>

namespace waymark {

inline constexpr std::string_view default_config_path = "/etc/waymark/waymark.yaml";
inline constexpr std::string_view default_run_dir = "/run/waymark";

/// The name that `waymark run` goes by among the daemons.
inline constexpr std::string_view supervisor_name = "waymark";

/// In the order they are started.
inline constexpr std::array<std::string_view, 5> daemon_names{"fibd", "bfdd", "ripd", "ospfd",
                                                              "bgpd"};

/// Every process that a router can have.
inline constexpr std::array<std::string_view, 6> process_names{supervisor_name, "fibd",  "bfdd",
                                                               "ripd",          "ospfd", "bgpd"};

/// Where one router keeps all its sockets and state.
struct RunDir {
    std::filesystem::path path{default_run_dir};

    std::filesystem::path control_socket(std::string_view process) const {
        return file(process, ".sock");
    }
    /// Where fibd and bfdd listen for the protocol daemons.
    std::filesystem::path channel_socket(std::string_view daemon) const {
        return file(daemon, ".channel");
    }
    /// Where fibd has the configuration read for it.
    std::filesystem::path settings_channel() const { return channel_socket("settings"); }
    std::filesystem::path start_lock() const { return file("start", ".lock"); }
    /// Holds the process's id, and is locked while it runs.
    std::filesystem::path pid_file(std::string_view process) const { return file(process, ".pid"); }

    std::filesystem::path file(std::string_view name, std::string_view suffix) const {
        return path / std::string(name).append(suffix);
    }
};

}  // namespace waymark
