#pragma once

#include "libfib/rib/routing.h"

namespace waymark::fib {

/// How long a daemon has to connect to a new fibd before it is taken not to be running.
inline constexpr Duration connect_time = 5s;

/// One routing protocol's place in the RIB, through the comings and goings of its engines.
class ProtocolPort final : public RibPort {
public:
    ProtocolPort(Protocol protocol, Host& host, const Settings& settings, Routing& routing);

    void adopt(const Prefix& prefix, const Route& route);
    void attach(Engine& engine);
    void detach(StopMode mode);
    void pause(bool paused);
    void settings_changed();

    const Feed& feed() const { return feed_; }
    std::optional<Duration> retained_for() const;
    /// Tells the next fibd that nothing of this protocol's daemon has kept forwarding.
    static void forget_daemon(Host& host, Protocol protocol);
    bool is_stale(const Offer& offer) const { return offer.generation != generation_; }
    /// It is configured, and has neither given all its routes since we started nor run out of time.
    bool awaited() const { return awaited_; }

    void announce(const Prefix& prefix, const Route& route) override;
    void withdraw(const Prefix& prefix) override;
    void source_lost(std::uint32_t source) override;
    void routes_complete() override;
    bool congested() const override { return false; }
    void subscribe(const Subscription& subscription) override;
    void track(const Address& address) override;
    void untrack(const Address& address) override;

private:
    void expect_subscription();
    void arm_grace();
    void on_grace_over();
    void start_sweep();
    void sweep();

    Protocol protocol_;
    Host& host_;
    const Settings& settings_;
    Routing& routing_;
    Feed& feed_;

    /// Adopted routes are generation 0.
    std::uint32_t generation_ = 1;
    bool awaited_;
    bool attached_ = false;
    /// Routes from before the present engine are being kept.
    bool retaining_ = false;
    Time grace_start_;
    Timer grace_;

    PrefixId sweep_position_ = 0;
    /// The sweep removes the generations below this.
    std::uint32_t sweep_below_ = 0;
    Timer sweep_;
};

}  // namespace waymark::fib
