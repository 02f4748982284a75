#include "libproto/bgp/recovery.h"

#include <algorithm>
#include <sstream>

namespace waymark::bgp {
namespace {

/// A line for each neighbour: its address, then "%INDEX" if that is link-local, then `not_graceful`
/// if it lacked the capability.
constexpr std::string_view note_name = "bgp-established";
constexpr std::string_view not_graceful = " plain";
/// Hundreds of sessions that come up together cost one write.
constexpr Duration note_delay = 50ms;
/// A neighbour without End-of-RIB becomes ready by the mere passing of time.
constexpr Duration poll_interval = 500ms;
constexpr Duration longest_deferral = 5min;
/// How long our End-of-RIB waits for a neighbour without the capability to return.
constexpr Duration return_time = 10s;
/// In place of the restart grace, for a router that gives route selection nothing to keep.
constexpr Duration nominal_grace = 90s;

}  // namespace

Recovery::Recovery(Local& local, Peers& peers)
    : local_(local),
      peers_(peers),
      started_(local.host.now()),
      deadline_(local.host.timers(), [this] { finish("not every neighbour came back in time"); }),
      poll_(local.host.timers(), [this] { local_.wake(); }),
      note_timer_(local.host.timers(), [this] { note_neighbors(); }) {}

void Recovery::start(std::optional<Duration> retained_for) {
    const Settings& settings = local_.settings;
    if (const auto note = local_.host.recall(note_name)) {
        recall_neighbors(*note);
        // A router that forwards by none of BGP's routes cannot have lost any.
        if (!retained_for && !awaited_.empty() && settings.rib_detail == RibDetail::nothing) {
            retained_for = std::min(settings.restart_time, nominal_grace);
        }
    } else {
        for (const auto& [id, peer] : peers_) awaited_.try_emplace(id);
    }
    if (!retained_for) return awaited_.clear();
    complete_ = false;
    local_.forwarding_kept = true;
    local_.deferred = local_.unfinished = Families::both();
    // The rest of the time is for announcing what we have, before the old routes are swept.
    deadline_.start(std::min(*retained_for * 3 / 4, longest_deferral));
}

void Recovery::stop(StopMode mode) {
    const bool due = note_timer_.running();
    note_timer_.stop();
    deadline_.stop();
    if (mode == StopMode::withdraw) {
        local_.host.remember(note_name, "");
    } else if (due) {
        note_neighbors();
    }
}

void Recovery::recall_neighbors(const std::string& note) {
    std::istringstream lines(note);
    for (std::string line; std::getline(lines, line);) {
        const std::string name = line.substr(0, line.find(' '));
        const std::size_t percent = name.find('%');
        const auto address = Address::parse(name.substr(0, percent));
        if (!address) continue;
        const auto zone = parse_number<std::uint32_t>(name.substr(percent + 1));
        awaited_[{*address, IfIndex{zone.value_or(0)}}].graceful = !line.ends_with(not_graceful);
    }
}

void Recovery::note_neighbors() {
    std::string note;
    for (const auto& [id, peer] : peers_) {
        if (peer.routes() == nullptr) continue;
        note += to_string(id.address);
        if (id.zone != IfIndex::none) note += fmt::format("%{}", std::to_underlying(id.zone));
        if (peer.session() != nullptr && !peer.graceful()) note += not_graceful;
        note += '\n';
    }
    local_.host.remember(note_name, note);
}

void Recovery::update(bool settled) {
    if (complete_) {
        const std::uint64_t changes = local_.table.source_changes();
        if (std::exchange(noted_, changes) != changes) note_timer_.start_within(note_delay);
        return;
    }
    poll_.start_within(poll_interval);
    // Without the capability our neighbours have dropped our routes, and need them back at once.
    if (!local_.settings.graceful_restart) hold_back({}, {});
    Families carried;
    for (const auto& [id, peer] : peers_) {
        if (peer.session() == nullptr) continue;
        // An older note has no zones.
        if (id.zone != IfIndex::none) awaited_.erase(id.address);
        awaited_.try_emplace(id);
        carried |= peer.families();
    }
    Waiting waiting;
    for (auto& [id, awaited] : awaited_) await(id, awaited, waiting);
    if (!settled || !feed_complete_ || !local_.table.next_hops().all_answered()) return;
    if (waiting.sweep.empty()) return finish("every neighbour has sent its routes");

    // Going ahead with a family that no session carries would only cost a pass over the table.
    if (!waiting.selection.empty()) waiting.selection |= Families::both().without(carried);
    hold_back(local_.deferred & waiting.selection, local_.unfinished & waiting.end_of_rib);
}

void Recovery::await(const PeerId& id, Awaited& awaited, Waiting& waiting) const {
    const PeerSettings* settings = local_.settings.find(id.address);
    if (settings == nullptr || settings->shutdown) return;
    Families& owed = awaited.owed;
    owed = owed & settings->families_for(id.address);

    const auto found = peers_.find(id);
    if (found == peers_.end() || found->second.session() == nullptr) {
        if (awaited.graceful) waiting.selection |= owed;
        if (awaited.graceful || local_.host.now() - started_ < return_time) {
            waiting.end_of_rib |= owed;
        }
    } else {
        const Peer& peer = found->second;
        const Families promised = peer.promises_end_of_rib();
        awaited.graceful = peer.graceful();
        owed = owed & peer.awaiting_end_of_rib();
        if (peer.quiet()) owed = owed & promised;
        // One that has restarted too may be waiting for others. Its routes still forward meanwhile.
        if (!peer.restarting()) waiting.selection |= owed & promised;
        if (!peer.restarting() || !peer.quiet()) waiting.end_of_rib |= owed;
    }
    waiting.sweep |= owed;
}

void Recovery::hold_back(Families deferred, Families unfinished) {
    if (local_.deferred == deferred && local_.unfinished == unfinished) return;
    local_.deferred = deferred;
    local_.unfinished = unfinished;
    local_.rib_feed.set_deferred(deferred);
    for (auto& [id, peer] : peers_) peer.apply_profiles();
}

void Recovery::finish(std::string_view how) {
    complete_ = true;
    awaited_.clear();
    hold_back({}, {});
    deadline_.stop();
    poll_.stop();
    local_.host.record(EventKind::daemon, "bgp", fmt::format("graceful restart is over: {}", how));
    local_.wake();
}

}  // namespace waymark::bgp
