#include "libproto/ospf/link.h"

#include <utility>

#include "libproto/core/rp_filter.h"
#include "libproto/ospf/instance.h"

namespace waymark::ospf {
namespace {

/// The state in which a link begins, and which tells the kinds of link apart.
LinkState first_state(const Interface& interface, const InterfaceSettings& settings,
                      const std::optional<InterfaceAddress>& address, NetworkType network) {
    if (!interface.up || !address) return LinkState::down;
    if (settings.passive || interface.loopback) return LinkState::passive;
    // There is no subnet to elect a designated router for on a /32.
    if (network == NetworkType::point_to_point || address->length == 32) {
        return LinkState::point_to_point;
    }
    return LinkState::waiting;
}

}  // namespace

std::string_view to_string(LinkState state) {
    constexpr std::array names{"down",   "passive", "point-to-point", "waiting", "dr-other",
                               "backup", "dr"};
    return names.at(std::to_underlying(state));
}

Link::Link(Instance& ospf, IfIndex index)
    : ospf_(ospf),
      interface_{.index = index},
      hello_timer_(ospf.host.timers(), [this] { send_hello(); }),
      wait_timer_(ospf.host.timers(), [this] { run_election(); }),
      election_timer_(ospf.host.timers(), [this] { run_election(); }),
      flood_timer_(ospf.host.timers(), [this] { send_queued(); }),
      acknowledgment_timer_(ospf.host.timers(), [this] { send_delayed_acknowledgments(); }) {}

NetworkType Link::default_network() const {
    return interface_.point_to_point ? tunnel_network_ : NetworkType::broadcast;
}

NetworkType Link::network() const {
    if (state_ == LinkState::point_to_point) return NetworkType::point_to_point;
    return settings_.network.value_or(default_network());
}

void Link::update(const Interface& interface, const InterfaceSettings& settings) {
    const auto address = choose_address(interface, settings);
    const AreaType area_type = ospf_.settings.area(settings.area).type;
    const bool was_filtered = speaks() && rp_filter_hides_neighbors(interface_, address_);
    // Whoever is still at odds with us will soon show it again.
    if (settings != settings_ || interface.mtu != interface_.mtu) refusals_.clear();
    interface_ = interface;
    tunnel_network_ =
        settings.network.value_or(ospf_.restart.network_before(index()).value_or(tunnel_network_));
    const LinkState first =
        first_state(interface, settings, address, settings.network.value_or(default_network()));
    if (first == LinkState::down) {
        shut_down(interface.up ? "the interface lost its address" : "the interface went down");
    } else if (address->local != address_.local || address->subnet() != subnet()) {
        shut_down("the interface's address changed");
    } else if (first != std::min(state_, LinkState::waiting) || settings.area != area() ||
               area_type != area_type_) {
        shut_down("the interface was reconfigured");
    }

    const InterfaceSettings before = std::exchange(settings_, settings);
    area_type_ = area_type;
    address_ = address.value_or(InterfaceAddress{});
    if (up()) {
        adjust(before);
    } else if (first != LinkState::down) {
        start(first);
    }
    if (!was_filtered && speaks() && unnumbered() &&
        rp_filter_hides_neighbors(interface_, address_)) {
        ospf_.host.log(LogLevel::warning,
                       "{} has no subnet and its rp_filter is {}: the kernel may drop the "
                       "neighbour's hellos",
                       name(), interface_.rp_filter);
    }
}

// Other routers disagree on what a tunnel is by default, and a mismatch carries no route.
void Link::follow_far_end(const Neighbor& neighbor) {
    if (!interface_.point_to_point || settings_.network || address_.length == 32 ||
        ospf_.restart.restarting()) {
        return;
    }
    const bool shared = std::ranges::any_of(neighbors_, [&](const auto& entry) {
        return entry.second.address() != neighbor.address();
    });
    const auto theirs = shared ? NetworkType::broadcast : neighbor.apparent_network();
    if (!theirs || theirs == tunnel_network_) return;
    tunnel_network_ = *theirs;
    ospf_.host.log(LogLevel::info, "{}: taking the network type {} from the far end", name(),
                   to_string(tunnel_network_));
    shut_down("the network type changed to suit it");
    ospf_.restart_link(index());
}

void Link::start(LinkState state) {
    state_ = state;
    if (!speaks()) return;
    ospf_.transport.join(index(), all_spf_routers);
    started_at_ = ospf_.now();
    hello_timer_.start(0s);
    if (broadcast()) wait_timer_.start(settings_.priority == 0 ? 0s : settings_.dead);
    ospf_.restart.link_started(*this);
}

void Link::adjust(const InterfaceSettings& before) {
    if (!speaks()) return;
    const auto in_hello = [](const InterfaceSettings& settings) {
        return std::tie(settings.hello, settings.dead, settings.priority, settings.auth);
    };
    if (in_hello(before) != in_hello(settings_)) hello_timer_.start(0s);
    if (before.priority != settings_.priority) neighbor_change();
    if (wait_timer_.running()) wait_timer_.start_within(settings_.dead);
    for (auto& [key, neighbor] : neighbors_) {
        // The other end gets one whole dead interval to follow.
        if (before.dead != settings_.dead) neighbor.hello_received();
        if (!ospf_.settings.graceful_restart) neighbor.stop_helping("graceful-restart is off");
        neighbor.update_liveness();
    }
}

void Link::shut_down(std::string_view reason) {
    if (speaks()) {
        while (!neighbors_.empty()) remove(neighbors_.begin()->second, reason);
        elected_ = {};
        // A hello that lists nobody ends the adjacencies without a wait for the dead interval.
        if (interface_.up && interface_.owns(address())) send_hello();
        ospf_.transport.leave(index(), all_spf_routers);
        ospf_.transport.leave(index(), all_designated_routers);
        ospf_.flooding.forget([&](const Lsa& lsa) { return lsa.link == index(); },
                              FloodingScope::link);
    }
    state_ = LinkState::down;
    refusals_.clear();
    flood_queue_.clear();
    queued_.clear();
    delayed_acknowledgments_.clear();
    for (Timer* timer :
         {&hello_timer_, &wait_timer_, &election_timer_, &flood_timer_, &acknowledgment_timer_}) {
        timer->stop();
    }
}

std::uint8_t Link::options() const {
    if (area_type_ == AreaType::stub) return 0;
    return area_type_ == AreaType::nssa ? option::nssa : option::external;
}

bool Link::transit() const {
    return broadcast() && std::ranges::any_of(neighbors_, [&](const auto& entry) {
               const Neighbor& neighbor = entry.second;
               return neighbor.adjacent() && (state_ == LinkState::designated ||
                                              neighbor.address() == elected_.designated);
           });
}

bool Link::settled() const {
    const auto at_rest = [this](const auto& entry) {
        const Neighbor& neighbor = entry.second;
        const NeighborState state = neighbor.state();
        if (state == NeighborState::two_way || state == NeighborState::full) {
            return neighbor.retransmissions().empty();
        }
        // One that cannot hear us, or whose MTU differs, will stay where it is.
        return ospf_.now() - neighbor.state_since() > settings_.dead + 4 * settings_.retransmit;
    };
    return state_ != LinkState::waiting && !election_timer_.running() && flood_queue_.empty() &&
           std::ranges::all_of(neighbors_, at_rest);
}

std::uint32_t Link::key_of(RouterId router, Ipv4 address) const {
    return broadcast() ? address.value : router.value;
}

Neighbor& Link::add(const Candidacy& candidacy) {
    met_neighbors_from_ = address();
    // It may have been refused under another address.
    std::erase_if(refusals_,
                  [&](const auto& entry) { return entry.second.router == candidacy.id; });
    const std::uint32_t key = key_of(candidacy.id, candidacy.address);
    return neighbors_.try_emplace(key, ospf_, *this, candidacy).first->second;
}

void Link::remove(Neighbor& neighbor, std::string_view reason) {
    neighbor.kill(reason);
    ospf_.note_departure({neighbor.id(), neighbor.address(), index(), name(), reason, ospf_.now()});
    neighbors_.erase(key_of(neighbor.id(), neighbor.address()));
}

void Link::record(RouterId router, Ipv4 address, std::string_view message) const {
    ospf_.host.record(EventKind::neighbor, fmt::format("{} ({} on {})", router, address, name()),
                      message);
}

bool Link::admits(LsaType type) const {
    if (type == LsaType::nssa) return area_type_ == AreaType::nssa;
    if (scope_of(type) == FloodingScope::as) return area_type_ == AreaType::normal;
    return is_known(type);
}

bool Link::carries(const Lsa& lsa) const {
    return admits(lsa.key().type) && name_of(lsa.key()) == lsa.name();
}

void Link::backup_seen() {
    if (state_ == LinkState::waiting) election_timer_.start_within(0s);
}

void Link::neighbor_change() {
    if (state_ > LinkState::waiting) election_timer_.start_within(0s);
}

void Link::resume(const Elected& roles) {
    if (broadcast()) take_roles(roles);
}

void Link::run_election() {
    std::vector<Candidacy> routers;
    for (const auto& [key, neighbor] : neighbors_) {
        if (neighbor.state() >= NeighborState::two_way) routers.push_back(neighbor.candidacy());
    }
    const Candidacy self{ospf_.router_id, address(), settings_.priority, elected_.designated,
                         elected_.backup};
    take_roles(elect(self, std::move(routers)));
}

// RFC 2328 9.4 (5) to (7).
void Link::take_roles(const Elected& roles) {
    wait_timer_.stop();
    state_ = roles.designated == address() ? LinkState::designated
             : roles.backup == address()   ? LinkState::backup
                                           : LinkState::other;
    if (std::exchange(elected_, roles) == roles) return;

    ospf_.host.log(LogLevel::info, "{}: the designated router is {}, its backup {}", name(),
                   roles.designated, roles.backup);
    if (elected(address())) {
        ospf_.transport.join(index(), all_designated_routers);
    } else {
        ospf_.transport.leave(index(), all_designated_routers);
    }
    greet();
    for (auto& [key, neighbor] : neighbors_) neighbor.reconsider_adjacency();
    ospf_.adjacencies_changed();
}

}  // namespace waymark::ospf
