#include <algorithm>

#include "daemons/common/config/sections.h"

namespace waymark::config {
namespace {

template <typename Map>
bool any_asks(const Map& settings) {
    return std::ranges::any_of(settings, [](const auto& entry) { return entry.second.bfd; });
}

bool asked_for(const Config& config) {
    return (config.rip && any_asks(config.rip->interfaces)) ||
           (config.ospf && any_asks(config.ospf->interfaces)) ||
           (config.bgp && (any_asks(config.bgp->neighbors) || any_asks(config.bgp->listen)));
}

}  // namespace

std::optional<bfd::Settings> read_bfd(const Node& node, const Context& context) {
    Map map = node.map();
    bfd::Settings settings;
    settings.interval = map["interval"].short_duration(10ms, 60s).value_or(settings.interval);
    settings.multiplier = map["multiplier"].number<std::uint8_t>(1).value_or(settings.multiplier);
    settings.restart_grace = context.config.fib.restart_grace;
    if (settings.multiplier == 1) {
        map["multiplier"].warn("with 1, a single lost packet takes the neighbour down");
    }
    if (!node && !asked_for(context.config)) return std::nullopt;
    return settings;
}

}  // namespace waymark::config
