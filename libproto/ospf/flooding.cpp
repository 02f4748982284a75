#include "libproto/ospf/flooding.h"

#include "libproto/ospf/instance.h"

namespace waymark::ospf {
namespace {

/// Others hold a flushed LSA for up to a minute. While we do too, we know where its sequence
/// numbers must resume.
constexpr Duration own_flush_hold = 90s;
constexpr Duration aging_gap = 1s;
/// Our LSAs are refreshed together when they fall due within this time of each other.
constexpr Duration refresh_slack = 60s;
/// The database's limit in bytes, for each LSA of its limit in number.
constexpr std::size_t bytes_per_lsa = 256;
/// The largest that still fits an IP datagram with any digest.
constexpr std::size_t largest_lsa = 65'400;

/// A router has one database for all its links, so an LSA that came over one need not go back over
/// a parallel one. The exception is for two routers that share an id: only by getting each other's
/// LSAs do they find out.
bool is_sender(const Neighbor& neighbor, const Neighbor* from, const Lsa& lsa) {
    return &neighbor == from ||
           (from != nullptr && neighbor.id() == from->id() && lsa.key().router != from->id());
}

}  // namespace

Flooding::Flooding(Instance& ospf)
    : ospf_(ospf), aging_timer_(ospf.host.timers(), [this] { age(); }) {}

void Flooding::receive(const Update& update, Neighbor& from) {
    for (const Update::Entry& entry : update.lsas) {
        ospf_.database.prefetch(from.link().name_of(entry.header.key));
    }
    Replies replies;
    for (const Update::Entry& entry : update.lsas) {
        if (!receive(entry, from, replies)) return;
    }
    from.link().send_acknowledgments(replies.acknowledgments, &from);
    from.link().send_lsas(replies.newer, &from);
}

// RFC 2328 13.
bool Flooding::receive(const Update::Entry& entry, Neighbor& from, Replies& replies) {
    const LsaHeader& header = entry.header;
    const auto discard = [&](DropReason reason) {
        ospf_.drops.count(reason);
        return true;
    };
    // (1) to (3)
    if (!lsa_checksum_ok(entry.bytes)) return discard("bad_lsa_checksum");
    if (!is_known(header.key.type)) return discard("unknown_lsa_type");
    if (!from.link().admits(header.key.type)) return discard("lsa_type_not_in_area");

    const auto id = ospf_.database.find(from.link().name_of(header.key));
    if (!id) {
        // (4)
        if (header.age == max_age && ospf_.exchanges == 0) {
            replies.acknowledgments.push_back(header);
        } else {
            receive_newer(entry, nullptr, from);
        }
        return true;
    }

    Lsa& ours = ospf_.database[*id];
    const Time now = ospf_.now();
    const auto order = compare_instances(header, ours.header_at(now));
    if (order > 0) {
        receive_newer(entry, &ours, from);
    } else if (from.exchange()->requested(header.key) != nullptr) {
        // (6)
        from.restart_exchange("it sent an older LSA than it had described");
        return false;
    } else if (order == 0) {
        receive_duplicate(*id, header, from, replies);
    } else if (!(ours.flushed() && ours.header.sequence == max_sequence) &&
               (!ours.sent || now - *ours.sent >= ospf_.settings.timers.lsa_arrival)) {
        // (8)
        ours.sent = now;
        replies.newer.push_back(*id);
    }
    return true;
}

// RFC 2328 13 (5).
void Flooding::receive_newer(const Update::Entry& entry, const Lsa* old, Neighbor& from) {
    const auto& [header, bytes] = entry;
    Link& link = from.link();
    const bool requested = from.exchange()->requested(header.key) != nullptr;
    // (5a): too soon, and not acknowledged.
    if (old != nullptr && old->origin == Origin::flooded && !requested &&
        ospf_.now() - old->installed < ospf_.settings.timers.lsa_arrival) {
        // A little longer than we must, so that the routers behind us do not drop it in turn.
        ospf_.early_lsas.keep(entry, from,
                              old->installed + ospf_.settings.timers.lsa_arrival * 11 / 10);
        return ospf_.drops.count("min_ls_arrival");
    }
    auto body = decode_lsa_body(header.key.type, bytes);
    const std::size_t growth = bytes.size() - std::min(bytes.size(), old ? old->bytes.size() : 0);
    // Asking again would bring the same answer, and hold the adjacency in Loading.
    if (!body || bytes.size() > largest_lsa) {
        ospf_.drops.count(body ? DropReason("lsa_too_large") : body.error());
        return from.exchange()->satisfy(header.key);
    }
    if (!has_room(header.key.type, old ? 0 : 1, growth)) {
        count_overflow();
        return from.exchange()->forgo(header.key);
    }

    const ScopedKey name = link.name_of(header.key);
    // (5f), while the instance that we stand by is still there to be copied.
    if (is_ours(header.key)) ospf_.originator.superseded(name, old);
    ++ospf_.statistics.lsas_received;
    // (5b) to (5d)
    const bool echoed =
        install_and_flood({.header = header,
                           .area = name.area,
                           .link = name.link,
                           .origin = requested ? Origin::requested : Origin::flooded,
                           .bytes = {bytes.begin(), bytes.end()},
                           .body = std::move(*body)},
                          &from);
    // (5e), by table 19.
    if (!echoed &&
        (link.state() != LinkState::backup || from.address() == link.roles().designated)) {
        link.acknowledge_later(header);
    }

    if (header.key.type == LsaType::opaque_link && header.key.id == grace_lsa_id) {
        for (auto& [key, neighbor] : link.neighbors()) {
            if (neighbor.id() != header.key.router) continue;
            neighbor.grace_received(ospf_.database[*ospf_.database.find(name)]);
        }
    }
}

// RFC 2328 13 (7).
void Flooding::receive_duplicate(LsaId id, const LsaHeader& header, Neighbor& from,
                                 Replies& replies) {
    Link& link = from.link();
    if (!from.retransmissions().remove(id)) {
        replies.acknowledgments.push_back(header);
    } else if (link.state() == LinkState::backup && from.address() == link.roles().designated) {
        link.acknowledge_later(header);
    }
}

// RFC 2328 13.4.
bool Flooding::is_ours(const LsaKey& key) const {
    return key.router == ospf_.router_id || (key.type == LsaType::network && ospf_.owns(key.id));
}

// RFC 2328 13.7.
void Flooding::receive(const Acknowledgment& acknowledgment, Neighbor& from) {
    for (const LsaHeader& header : acknowledgment.headers) {
        if (from.retransmissions().empty()) return;
        const auto id = ospf_.database.find(from.link().name_of(header.key));
        if (id && compare_instances(header, ospf_.database[*id].header_at(ospf_.now())) == 0) {
            from.retransmissions().remove(*id);
        }
    }
}

LsaId Flooding::originate(const ScopedKey& name, LsaHeader header, LsaBody body) {
    const Bytes bytes = encode_lsa(header, body);
    ++ospf_.statistics.lsas_originated;
    install_and_flood({.header = header,
                       .area = name.area,
                       .link = name.link,
                       .bytes = {bytes.begin(), bytes.end()},
                       .body = std::move(body)},
                      nullptr);
    return *ospf_.database.find(name);
}

void Flooding::flush(LsaId id) {
    Lsa lsa = ospf_.database[id];
    lsa.header.age = max_age;
    lsa.origin = Origin::local;
    lsa.sent.reset();
    lsa.unacknowledged = 0;
    install_and_flood(std::move(lsa), nullptr);
}

// RFC 2328 13.2.
bool Flooding::install_and_flood(Lsa lsa, const Neighbor* from) {
    const Time now = ospf_.now();
    lsa.installed = now;
    lsa.changed = !lsa.flushed();
    bool hurried = false;
    const auto old_id = ospf_.database.find(lsa.name());
    if (old_id) {
        const Lsa& old = ospf_.database[*old_id];
        lsa.changed = lsa.flushed() != old.flushed() || lsa.header.options != old.header.options ||
                      lsa.body != old.body;
        hurried = now - old.sent.value_or(old.installed) < arrival_doubt;
        cancel_retransmissions(*old_id);
        if (lsa.changed) ospf_.routing.remove(*old_id);
    } else if (lsa.link != IfIndex::none) {
        ++link_scoped_;
    }
    const LsaId id = ospf_.database.install(std::move(lsa), old_id);
    const Lsa& installed = ospf_.database[id];
    if (installed.changed) ospf_.routing.add(id);
    if (installed.key().type <= LsaType::network) ospf_.restart.lsa_arrived(installed);
    aging_timer_.start_within(std::max(next_attention(installed) - now, aging_gap));

    bool echoed = false;
    for (auto& [index, link] : ospf_.links) {
        if (link.neighbors().empty() || !link.carries(installed)) continue;
        const bool sent = flood_on(link, id, from, hurried);
        echoed = echoed || (sent && from != nullptr && &from->link() == &link);
    }
    return echoed;
}

// RFC 2328 13.3.
bool Flooding::flood_on(Link& link, LsaId id, const Neighbor* from, bool hurried) {
    const Lsa& lsa = ospf_.database[id];
    const Duration interval = link.settings().retransmit;
    bool needed = false;
    for (auto& [key, neighbor] : link.neighbors()) {
        // RFC 3623 3.2 (3): a restarting router cannot follow a change.
        if (neighbor.helping() && lsa.changed && !is_opaque(lsa.key().type) && &neighbor != from &&
            lsa.key().router != neighbor.id()) {
            neighbor.stop_helping("the topology has changed");
        }
        // (1a)
        if (neighbor.state() < NeighborState::exchange) continue;
        // (1b)
        if (const LsaHeader* theirs = neighbor.exchange()->requested(lsa.key())) {
            const auto order = compare_instances(lsa.header, *theirs);
            if (order > 0) ospf_.restart.instance_missed(lsa.key(), neighbor);
            if (order >= 0) neighbor.exchange()->satisfy(lsa.key());
            if (order <= 0) continue;
        }
        // (1c), and RFC 5250 3.1.
        if (is_sender(neighbor, from, lsa) || !neighbor.takes(lsa.key().type)) continue;
        // (1d)
        neighbor.retransmissions().add(id, hurried ? std::min(interval, arrival_guard) : interval);
        needed = true;
    }
    // (2)
    if (!needed) return false;
    // (3) and (4): it is the designated router's job.
    if (from != nullptr && &from->link() == &link && link.broadcast() &&
        (link.elected(from->address()) || link.state() == LinkState::backup)) {
        return false;
    }
    // (5)
    link.queue(id);
    return true;
}

void Flooding::cancel_retransmissions(LsaId id) {
    if (ospf_.database[id].unacknowledged == 0) return;
    for (auto& [index, link] : ospf_.links) {
        for (auto& [key, neighbor] : link.neighbors()) neighbor.retransmissions().remove(id);
    }
}

void Flooding::forget(const std::function<bool(const Lsa&)>& doomed, FloodingScope scope) {
    if (scope == FloodingScope::link && link_scoped_ == 0) return;
    for (LsaId id = 0; id < ospf_.database.id_limit(); ++id) {
        if (!ospf_.database.in_use(id)) continue;
        const Lsa& lsa = ospf_.database[id];
        if (scope_of(lsa.key().type) == scope && doomed(lsa)) erase(id);
    }
}

void Flooding::erase(LsaId id) {
    cancel_retransmissions(id);
    ospf_.routing.remove(id);
    if (ospf_.database[id].link != IfIndex::none) --link_scoped_;
    ospf_.database.erase(id);
}

std::size_t Flooding::capacity(LsaType type) const {
    // A flood of externals must not crowd out the topology.
    const std::size_t limit = ospf_.settings.limits.lsas;
    return type <= LsaType::network ? limit + limit / 10 : limit;
}

bool Flooding::has_room(LsaType type, std::size_t extra_lsas, std::size_t extra_bytes) const {
    const Database& database = ospf_.database;
    return (extra_lsas == 0 || database.size() + extra_lsas <= capacity(type)) &&
           (extra_bytes == 0 || database.bytes() + extra_bytes <= capacity(type) * bytes_per_lsa);
}

void Flooding::count_overflow() {
    ospf_.drops.count("lsa_limit");
    ospf_.host.log(LogLevel::warning,
                   "an LSA does not fit the database, which holds {}: raise ospf.limits.lsas",
                   ospf_.database.size());
}

void Flooding::fetch_missed() {
    // With room to spare, so that a database near its limit does not make adjacencies flap.
    const std::size_t margin = ospf_.settings.limits.lsas / 5;
    if (!has_room(LsaType::external, margin, margin * bytes_per_lsa)) return;
    for (auto& [index, link] : ospf_.links) {
        for (auto& [key, neighbor] : link.neighbors()) {
            if (neighbor.state() == NeighborState::full && neighbor.exchange()->incomplete()) {
                neighbor.restart_exchange("there is now room for the LSAs that we turned away");
            }
        }
    }
}

Time Flooding::next_attention(const Lsa& lsa) const {
    const bool own = lsa.key().router == ospf_.router_id;
    if (!lsa.flushed()) return lsa.time_at_age(own ? refresh_age : max_age);
    return own && lsa.header.sequence != max_sequence ? lsa.installed + own_flush_hold
                                                      : lsa.installed;
}

// RFC 2328 14. In a quiet network this runs about twice an hour.
void Flooding::age() {
    const Time now = ospf_.now();
    std::optional<Time> next;
    for (LsaId id = 0; id < ospf_.database.id_limit(); ++id) {
        if (!ospf_.database.in_use(id)) continue;
        const Lsa& lsa = ospf_.database[id];
        Time due = next_attention(lsa);
        if (lsa.flushed()) {
            if (due <= now && lsa.unacknowledged == 0 && ospf_.exchanges == 0) {
                erase(id);
                continue;
            }
        } else if (lsa.time_at_age(max_age) <= now) {
            flush(id);
        } else if (lsa.key().router == ospf_.router_id && due <= now + refresh_slack) {
            ospf_.originator.refresh(lsa);
            due = lsa.time_at_age(max_age);
        }
        next = std::min(next.value_or(due), due);
    }
    fetch_missed();
    if (next) aging_timer_.start_within(std::max(*next - now, aging_gap));
}

}  // namespace waymark::ospf
