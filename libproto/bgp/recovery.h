#pragma once

#include <map>

#include "libproto/bgp/peer.h"

namespace waymark::bgp {

using Peers = std::map<PeerId, Peer>;

/// Our side of a graceful restart (RFC 4724 4.1). Each family goes through three steps:
///
///   1. Its routes are selected and advertised, once every neighbour that does graceful restart,
///      and is not itself restarting, has sent End-of-RIB.
///   2. Our End-of-RIB makes neighbours drop what we have not sent again, so it waits a little
///      longer: while the other neighbours' tables are pouring in.
///   3. The earlier process's routes go, once every table is in.
///
/// It waits for the neighbours that were established before the restart, which it keeps a note of,
/// so one that has been dead for weeks delays nothing and a dynamic one is not overlooked.
class Recovery {
public:
    Recovery(Local& local, Peers& peers);

    /// `retained_for` is how long the routes of an earlier process are still kept, if any are.
    void start(std::optional<Duration> retained_for);
    void feed_complete() { feed_complete_ = true; }
    /// Takes the steps whose time has come. `settled` says that no decision is waiting.
    void update(bool settled);
    /// Whether the routes of the earlier process that we have not announced again may go.
    bool complete() const { return complete_; }
    /// Leaves the note for the next process.
    void stop(StopMode mode);

private:
    struct Awaited {
        /// Whether it did graceful restart when last seen.
        bool graceful = true;
        /// The families whose table it has yet to send.
        Families owed = Families::both();
    };
    /// The families that cannot take each step yet.
    struct Waiting {
        Families selection;
        Families end_of_rib;
        Families sweep;
    };

    void recall_neighbors(const std::string& note);
    void note_neighbors();
    void await(const PeerId& id, Awaited& awaited, Waiting& waiting) const;
    void hold_back(Families deferred, Families unfinished);
    void finish(std::string_view how);

    Local& local_;
    Peers& peers_;
    bool complete_ = true;
    bool feed_complete_ = false;
    Time started_;
    std::map<PeerId, Awaited> awaited_;
    Timer deadline_;
    Timer poll_;
    Timer note_timer_;
    /// What `Table::source_changes` was when the note was last due.
    std::optional<std::uint64_t> noted_;
};

}  // namespace waymark::bgp
