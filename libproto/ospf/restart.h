#pragma once

#include "libproto/ospf/link.h"

namespace waymark::ospf {

/// How an instance begins and ends, with graceful restart (RFC 3623 2 and 5) between the two.
///
/// The neighbours and the election's outcome on each link are always on record with the host. So
/// a process that follows a crash can send grace-LSAs, and then hellos that nobody can tell from
/// its predecessor's.
///
/// Two waits make that safe beside routers with default timers. An exchange begins only once the
/// neighbour has acknowledged the grace-LSA, since it helps only if that finds it full. And the
/// restart ends only once the exchanges have been quiet for a moment, since a helper that is let go
/// before it is full again takes us out of its router-LSA.
class Restart {
public:
    enum class Phase : std::uint8_t {
        /// Getting the database back. We originate nothing and the kernel keeps the old routes.
        restarting,
        /// Running, but some neighbour may have yet to show up.
        learning,
        running,
        /// Waiting for our flushes, or our grace-LSAs, to be acknowledged.
        leaving,
        handing_over,
        stopped,
    };

    Restart(Instance& ospf, std::optional<Duration> routes_retained_for);

    Phase phase() const { return phase_; }
    bool restarting() const { return phase_ == Phase::restarting; }

    /// What the last process used on a link, while we are restarting.
    std::optional<Ipv4> address_before(IfIndex index) const;
    std::optional<NetworkType> network_before(IfIndex index) const;
    /// How long to hold back the first description.
    Duration wait_before_exchange(const Neighbor& neighbor) const;

    void link_started(Link& link);
    /// Sees every accepted packet while we are restarting.
    void heard(const PacketBody& body, Neighbor& from);
    void before_hello(Link& link);
    void feed_complete();
    /// Some link or neighbour has changed.
    void progress() { timer_.start_within(0s); }
    /// A router- or network-LSA has been installed.
    void lsa_arrived(const Lsa& lsa);
    /// The instance that `neighbor` described was replaced before we could read it.
    void instance_missed(const LsaKey& key, const Neighbor& neighbor);
    void stop(StopMode mode);

private:
    struct KnownNeighbor {
        Candidacy candidacy;
        bool adjacent = false;
        bool has_grace = false;
    };
    struct KnownLink {
        Ipv4 address;
        Elected roles;
        std::vector<KnownNeighbor> neighbors;
        /// When to stop waiting for our grace-LSA to be acknowledged, and when to repeat it.
        Time patience_ends;
        Time repeat_at;

        /// Whether a neighbour's router-LSA has the link as it had before.
        bool is_in(const RouterLsa& lsa, RouterId self) const;
    };

    void remember();
    void recall();
    ScopedKey grace_name(const Link& link) const;
    void originate_grace(const Link& link, Duration period, RestartReason reason);

    void step();
    void step_restarting();
    void repeat_grace();
    bool all_back() const;
    std::string_view inconsistency(const Link& link, const KnownLink& known) const;
    void end_restart(std::string_view failure);
    void step_learning();
    void hand_over();
    void step_stopping();

    Instance& ospf_;
    Phase phase_ = Phase::learning;
    Time phase_began_;
    Time deadline_;
    /// The last description or request of the restart.
    Time exchanged_at_;
    /// Some neighbour has been without us, if only for a moment.
    bool unhelped_ = false;
    bool grace_sent_ = false;
    bool feed_complete_ = false;
    std::map<IfIndex, KnownLink> known_;
    std::optional<std::string> remembered_;
    Timer timer_;
};

std::string_view to_string(Restart::Phase phase);

}  // namespace waymark::ospf
