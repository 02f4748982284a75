#include "daemons/common/config/config.h"

#include <filesystem>
#include <fstream>

#include "daemons/common/config/sections.h"

namespace waymark {

std::string to_string(const Endpoint& endpoint) {
    if (endpoint.address.is_ipv4()) return fmt::format("{}:{}", endpoint.address, endpoint.port);
    return fmt::format("[{}]:{}", endpoint.address, endpoint.port);
}

bool Config::needs(std::string_view daemon) const {
    if (daemon == "bfdd") return bfd.has_value();
    if (daemon == "bgpd") return bgp.has_value();
    if (daemon == "ripd") return rip.has_value();
    if (daemon == "ospfd") return ospf.has_value();
    return daemon == "fibd";
}

namespace config {
namespace {

std::optional<RouterId> read_router_id(const Node& node) {
    const auto id = node.ipv4();
    if (!id) return std::nullopt;
    if (id->value == 0) node.error("0.0.0.0 is not allowed; use one of this router's addresses");
    return RouterId{id->value};
}

LogSettings read_log(const Node& node) {
    Map map = node.map();
    LogSettings log;
    log.level = map["level"]
                    .choice<LogLevel>({{"debug", LogLevel::debug},
                                       {"info", LogLevel::info},
                                       {"warning", LogLevel::warning},
                                       {"warn", LogLevel::warning},
                                       {"error", LogLevel::error}})
                    .value_or(log.level);
    log.json = map["format"].choice<bool>({{"text", false}, {"json", true}}).value_or(log.json);
    return log;
}

std::expected<Endpoint, std::string> parse_endpoint(std::string_view text) {
    const std::size_t colon = text.rfind(':');
    std::string_view host = text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (bracketed) host = host.substr(1, host.size() - 2);
    if (host == "localhost") host = "127.0.0.1";
    const auto address = host.empty() ? Address() : Address::parse(host);
    const auto port = parse_number<std::uint16_t>(text.substr(colon + 1));
    if (!address || address->is_ipv4() == bracketed || port.value_or(0) == 0) {
        return std::unexpected(fmt::format(
            "'{}' is not an address and port; write \"127.0.0.1:9342\" or \"[::1]:9342\"", text));
    }
    return Endpoint{*address, *port};
}

std::optional<Endpoint> read_metrics(const Node& node) {
    Map map = node.map();
    return map["listen"].parsed(parse_endpoint);
}

/// The interfaces of our network namespace. Not by netlink, which only fibd may use.
std::vector<std::string> local_interfaces() {
    std::vector<std::string> names;
    std::ifstream file("/proc/self/net/dev");
    for (std::string line; std::getline(file, line);) {
        const std::size_t start = line.find_first_not_of(' ');
        const std::size_t colon = line.find(':');
        if (colon != std::string::npos) names.push_back(line.substr(start, colon - start));
    }
    return names;
}

/// `fetch` is asked for each key file that `source` does not hold yet.
Loaded load(Source source, const FileReader& fetch) {
    Problems problems(source.path);
    const FileReader files = [&](const std::string& path) {
        const auto known = source.files.find(path);
        auto bytes = known == source.files.end() ? fetch(path) : known->second;
        if (bytes) source.files.emplace(path, *bytes);
        return bytes;
    };

    std::optional<Config> config;
    if (const Value::Ptr root = parse_yaml(source.text, problems)) {
        // A truncated file must never be taken as the wish to stop every protocol.
        if (root->kind == Value::Kind::null) {
            problems.error({1, 1}, "the file is empty; for a router with no settings write {}");
        }
        config = read(Node(*root, problems), files);
    }
    if (problems.failed()) config.reset();
    return {std::move(source), std::move(config), std::move(problems)};
}

}  // namespace

Config read(const Node& node, const FileReader& files) {
    Config config;
    Context context{config, files};
    Map map = node.map();
    map.ignore_keys_starting("x-");  // A home for anchors.
    config.router_id = read_router_id(map["router-id"]);
    config.log = read_log(map["log"]);
    config.metrics = read_metrics(map["metrics"]);
    context.policies = read_policies(map["prefix-sets"], map["policies"]);
    config.fib = read_fib(map["fib"], map["static"], context);
    config.rip = read_rip(map["rip"], context);
    config.ospf = read_ospf(map["ospf"], context);
    config.bgp = read_bgp(map["bgp"], context);
    complete_fib(config);
    config.bfd = read_bfd(map["bfd"], context);
    return config;
}

Loaded load(Source source) {
    return load(std::move(source), [](const std::string& /*path*/) {
        return std::unexpected<std::string>("it is not part of these settings");
    });
}

Loaded load_file(const std::string& path) {
    auto text = read_file(path);
    if (!text) {
        Problems problems(path);
        problems.error({}, "cannot read the file: " + text.error());
        return {{path}, std::nullopt, std::move(problems)};
    }
    const auto directory = std::filesystem::path(path).parent_path();
    return load({path, std::move(*text)},
                [&](const std::string& name) { return read_file(directory / name); });
}

Loaded load_local_file(const std::string& path) {
    Loaded loaded = load_file(path);
    // There is always lo, unless the list could not be read.
    if (const auto present = local_interfaces(); !present.empty()) {
        loaded.problems.check_interfaces(present, "this machine");
    }
    return loaded;
}

}  // namespace config
}  // namespace waymark
