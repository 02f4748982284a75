#include "libproto/ospf/self_lsas.h"

#include "libproto/ospf/instance.h"

namespace waymark::ospf {
namespace {

constexpr std::uint16_t max_link_metric = 0xffff;  // RFC 6987
/// As many as fit the largest IP datagram.
constexpr std::size_t max_router_links = 5400;

RouterLink stub_link(const Prefix& prefix, std::uint16_t cost) {
    return {LinkType::stub, cost, prefix.address().ipv4(), Ipv4::mask(prefix.length())};
}

}  // namespace

std::vector<RouterLink> router_links(const Instance& ospf, const Link& link) {
    std::vector<RouterLink> links;
    if (!link.up()) return links;
    const std::uint16_t cost = link.settings().cost;
    const std::uint16_t through_cost = ospf.settings.stub_router ? max_link_metric : cost;

    const bool transit = link.transit();
    if (transit) {
        links.push_back({LinkType::transit, through_cost, link.roles().designated, link.address()});
    } else if (link.state() == LinkState::point_to_point) {
        const Ipv4 data =
            link.unnumbered() ? Ipv4{std::to_underlying(link.index())} : link.address();
        for (const auto& [key, neighbor] : link.neighbors()) {
            if (!neighbor.adjacent()) continue;
            links.push_back({LinkType::point_to_point, through_cost, {neighbor.id().value}, data});
        }
    }

    for (const Prefix& network : link.networks()) {
        if (transit && network == link.subnet()) continue;
        links.push_back(stub_link(network, link.interface().loopback ? 0 : cost));
    }
    if (const auto address = ospf.externals.forwarding_stub(link)) {
        links.push_back(stub_link(Prefix::host(*address), 0));
    }
    std::ranges::sort(links);
    links.erase(std::ranges::unique(links).begin(), links.end());
    return links;
}

SelfLsas::SelfLsas(Instance& ospf)
    : ospf_(ospf), timer_(ospf.host.timers(), [this] { update(); }) {}

void SelfLsas::update() {
    timer_.stop();
    std::set<ScopedKey> obsolete = std::exchange(advertised_, {});
    const auto advertise = [&](LsaType type, Ipv4 id, AreaId area, LsaBody body) {
        const ScopedKey name{{type, id, ospf_.router_id}, area};
        ospf_.originator.advertise(name, {ospf_.lsa_options(area), std::move(body)});
        advertised_.insert(name);
        obsolete.erase(name);
    };
    for (const AreaId area : ospf_.attached) {
        advertise(LsaType::router, {ospf_.router_id.value}, area, router_lsa(area));
    }
    for (const auto& [index, link] : ospf_.links) {
        if (link.state() == LinkState::designated && link.transit()) {
            advertise(LsaType::network, link.address(), link.area(), network_lsa(link));
        }
    }
    for (const ScopedKey& name : obsolete) ospf_.originator.retract(name);
}

RouterLsa SelfLsas::router_lsa(AreaId area) const {
    const AreaSettings& settings = ospf_.settings.area(area);
    RouterLsa lsa{.border = ospf_.is_border(),
                  .boundary = settings.type != AreaType::stub && ospf_.is_boundary(),
                  .translator = ospf_.is_border() && settings.type == AreaType::nssa &&
                                settings.translator == TranslatorRole::always};
    for (const auto& [index, link] : ospf_.links) {
        if (link.area() != area) continue;
        const auto links = router_links(ospf_, link);
        lsa.links.insert(lsa.links.end(), links.begin(), links.end());
    }
    if (lsa.links.size() > max_router_links) {
        ospf_.host.log(LogLevel::warning, "area {}: only {} of our {} links fit a router-LSA", area,
                       max_router_links, lsa.links.size());
        // Stubs sort last.
        std::ranges::sort(lsa.links);
        lsa.links.resize(max_router_links);
    }
    return lsa;
}

// RFC 2328 12.4.2.
NetworkLsa SelfLsas::network_lsa(const Link& link) const {
    NetworkLsa lsa{Ipv4::mask(link.subnet().length()), {ospf_.router_id}};
    for (const auto& [key, neighbor] : link.neighbors()) {
        if (neighbor.adjacent()) lsa.routers.push_back(neighbor.id());
    }
    return lsa;
}

}  // namespace waymark::ospf
