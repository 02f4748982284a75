#pragma once

#include "libproto/core/sequence_counter.h"
#include "libproto/ospf/border.h"
#include "libproto/ospf/early_lsas.h"
#include "libproto/ospf/externals.h"
#include "libproto/ospf/flooding.h"
#include "libproto/ospf/restart.h"
#include "libproto/ospf/self_lsas.h"

namespace waymark::ospf {

struct Statistics {
    /// By the index of the body in `PacketBody`.
    std::array<std::uint64_t, std::variant_size_v<PacketBody>> packets_sent{};
    std::array<std::uint64_t, std::variant_size_v<PacketBody>> packets_received{};
    std::uint64_t spf_runs = 0;
    std::uint64_t lsas_originated = 0;
    std::uint64_t lsas_received = 0;
    std::uint64_t lsas_retransmitted = 0;
    std::uint64_t neighbor_changes = 0;
};

/// A neighbour that is gone, kept so that we can say why.
struct Departure {
    RouterId router;
    Ipv4 address;
    IfIndex link = IfIndex::none;
    /// The link's latest name.
    std::string interface;
    std::string_view reason;
    Time when;
};

/// One OSPF router. engine.h says how the parts fit together.
struct Instance {
    Instance(const EngineContext& context, DatagramTransport& datagrams, Settings initial);

    void configure(Settings next);
    void interface_changed(const Interface& interface);
    void interface_removed(IfIndex index);
    /// Starts a link that has shut itself down.
    void restart_link(IfIndex index);
    /// Something that our router-LSAs or network-LSAs describe may have changed.
    void adjacencies_changed();
    void note_departure(Departure departure);

    Time now() const { return host.now(); }
    /// Whether it is an address of one of our links.
    bool owns(Ipv4 address) const;
    /// What an interface without an address speaks from.
    std::optional<Ipv4> loopback_address() const;
    /// RFC 3509 2.1: attached to the backbone and to another area.
    bool is_border() const { return attached.size() > 1 && attached.contains(backbone); }
    bool is_boundary() const;
    bool has_backbone_neighbor() const;
    std::uint8_t lsa_options(AreaId area) const;
    /// Whether the routes, and what we should advertise, follow from the database as it is.
    bool calculated() const;

    Host& host;
    RibPort& rib;
    LivenessPort& liveness;
    DatagramTransport& transport;
    const RouterId router_id;
    Settings settings;

    DropCounters drops;
    Statistics statistics;
    SequenceCounter crypto_sequence;
    /// Oldest first.
    std::deque<Departure> departures;
    /// The number of neighbours in Exchange or Loading.
    std::size_t exchanges = 0;

    /// All that the kernel has, and those of them that the settings name.
    std::map<IfIndex, Interface> interfaces;
    Database database;
    std::map<IfIndex, Link> links;
    /// The areas in which some link is up.
    std::set<AreaId> attached;

    Flooding flooding{*this};
    EarlyLsas early_lsas{*this};
    Originator originator{*this};
    Routing routing{*this};
    SelfLsas self_lsas{*this};
    Border border{*this};
    Externals externals{*this};
    Restart restart;

private:
    /// True if the subscription has changed.
    bool subscribe();
    void update_link(const Interface& interface);
    void remove_link(IfIndex index, std::string_view reason);
    void links_changed();
    void forget_left_areas();

    /// The areas that the database has LSAs of, and the type that each had.
    std::map<AreaId, AreaType> known_areas_;
    std::optional<Subscription> subscription_;
};

}  // namespace waymark::ospf
