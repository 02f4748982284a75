#pragma once

#include <functional>
#include <list>

#include "libfib/rib/feed.h"
#include "libfib/rib/local_routes.h"

namespace waymark::fib {

/// Takes changes to the table, and carries their consequences through gateways, path sets and
/// prefixes to the feeds and observers, a slice at a time.
class Routing {
public:
    /// `on_settled` is called whenever all that is left to do is delivery.
    Routing(Host& host, const Settings& settings, const Interfaces& interfaces,
            std::function<void()> on_settled);

    Table& table() { return table_; }
    const Selection& selection() const { return selection_; }
    const Resolver& resolver() const { return resolver_; }
    std::vector<Rib::Observer*>& observers() { return observers_; }
    Feed& add_feed(Protocol protocol);

    /// It must be passed to `replace` before the next slice.
    Offer make_offer(const Prefix& prefix, Protocol protocol, const Route& route);
    void replace(const Prefix& prefix, Protocol protocol, std::span<const Offer> offers);
    void lose_source(Protocol protocol, std::uint32_t source);
    /// To be called as soon as one has changed, and `interfaces_changed` once they all have.
    void index_interface(IfIndex index) { resolver_.index_interface(index); }
    void interfaces_changed(std::span<const IfIndex> indexes);
    /// Any prefix may now be decided differently.
    void rules_changed();

    /// Arranges for a slice.
    void wake();
    /// Does a slice of resolving at once. Returns whether every path set is now up to date.
    bool resolve();
    bool settled() const;

private:
    bool resolved() const { return resolver_.settled() && outdated_paths_.empty(); }
    void run_slice();
    void hold_neighbors();
    void mark_all_paths();
    void mark_aggregates();
    void update_paths(PathSetId id);
    void scan();
    void erase_unused_paths();
    void notify(PrefixId id);

    Host& host_;
    const Settings& settings_;
    const Interfaces& interfaces_;
    std::function<void()> on_settled_;
    Table table_;
    Selection selection_;
    Resolver resolver_;
    std::list<Feed> feeds_;
    std::vector<Rib::Observer*> observers_;

    /// Held in the resolver, since the way to them decides whether an aggregate is installed.
    std::vector<Address> neighbors_;

    IdSet outdated_paths_;
    /// There is no index from a path set to its prefixes, which would double the table. A scan
    /// finds them, in a few milliseconds for a million; sets that change meanwhile wait their turn.
    IdSet changed_paths_;
    IdSet scanned_paths_;
    PrefixId scan_position_ = 0;
    Timer slice_;
};

}  // namespace waymark::fib
