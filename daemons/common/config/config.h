#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemons/common/config/problems.h"
#include "daemons/common/config/source.h"
#include "libfib/rib/settings.h"
#include "libproto/bfd/settings.h"
#include "libproto/bgp/settings.h"
#include "libproto/core/address.h"
#include "libproto/core/host.h"
#include "libproto/ospf/settings.h"
#include "libproto/rip/settings.h"

namespace waymark {

struct LogSettings {
    LogLevel level = LogLevel::info;
    bool json = false;

    bool operator==(const LogSettings&) const = default;
};

struct Endpoint {
    Address address;
    std::uint16_t port = 0;

    bool operator==(const Endpoint&) const = default;
};

std::string to_string(const Endpoint& endpoint);

/// One router's settings, typed and with every default filled in. A protocol runs if its section
/// is present.
struct Config {
    std::optional<RouterId> router_id;
    LogSettings log;
    std::optional<Endpoint> metrics;
    fib::Settings fib;
    std::optional<rip::Settings> rip;
    std::optional<ospf::Settings> ospf;
    /// Also present if only a `bfd: true` asks for it.
    std::optional<bfd::Settings> bfd;
    std::optional<bgp::Settings> bgp;

    /// Whether these settings give the daemon with this name anything to do.
    bool needs(std::string_view daemon) const;

    bool operator==(const Config&) const = default;
};

namespace config {

class Node;

struct Loaded {
    Source source;
    /// Nothing if there were errors.
    std::optional<Config> config;
    Problems problems;
};

/// Reads the file at `path` and the key files that it names.
Loaded load_file(const std::string& path);

/// The same, for a router on this machine: it also warns of interfaces that are not here.
Loaded load_local_file(const std::string& path);

/// Reads nothing but `source`.
Loaded load(Source source);

/// Reads settings that sit inside a larger file. Mistakes go to that file's problems.
Config read(const Node& node, const FileReader& files);

}  // namespace config
}  // namespace waymark
