#include "libfib/netlink/writer.h"

#include <linux/ip.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <algorithm>
#include <system_error>

#include "libfib/netlink/attributes.h"

namespace waymark::netlink {
namespace {

constexpr std::uint32_t max_piece_messages = 128;
constexpr std::size_t max_piece_bytes = 32 << 10;
constexpr std::uint32_t max_batch_messages = 1024;

ByteView bytes_of(const nlmsghdr& message) {
    return {reinterpret_cast<const std::uint8_t*>(&message), message.nlmsg_len};
}

void put_address(nlmsghdr* message, std::uint16_t type, const Address& address) {
    mnl_attr_put(message, type, address.size(), address.bytes().data());
}

void put_gateway(nlmsghdr* message, Family family, const Hop& hop) {
    if (!hop.gateway) return;
    if (hop.gateway->family() == family) {
        put_address(message, RTA_GATEWAY, *hop.gateway);
        return;
    }
    struct {
        sa_family_t family;
        std::array<std::uint8_t, 16> address;
    } via{domain_of(hop.gateway->family())};
    std::ranges::copy(hop.gateway->bytes(), via.address.begin());
    mnl_attr_put(message, RTA_VIA, sizeof via.family + hop.gateway->size(), &via);
}

void put_multipath(nlmsghdr* message, Family family, std::span<const Hop> hops) {
    nlattr* nest = mnl_attr_nest_start(message, RTA_MULTIPATH);
    for (const Hop& hop : hops) {
        const std::uint32_t start = message->nlmsg_len;
        auto& next = put_header<rtnexthop>(message);
        next.rtnh_ifindex = static_cast<int>(hop.interface);
        next.rtnh_flags = hop.onlink ? RTNH_F_ONLINK : 0;
        put_gateway(message, family, hop);
        next.rtnh_len = message->nlmsg_len - start;
    }
    mnl_attr_nest_end(message, nest);
}

rtmsg& route_header(nlmsghdr* message) {
    return *static_cast<rtmsg*>(mnl_nlmsg_get_payload(message));
}

}  // namespace

Writer::~Writer() {
    if (started_.valid()) started_.wait();
}

Writer::Abilities Writer::probe() {
    nlmsghdr* message = begin_request(scratch_, RTM_DELNEXTHOP, 0);
    put_header<nhmsg>(message);
    // With no id it is invalid, but the kernel first checks our privilege and that it has the type.
    const auto refusals = exchange(bytes_of(*message));
    const int error = refusals && !refusals->empty() ? refusals->front().error : 0;
    return {.permitted = error != EPERM, .nexthop_objects = error != EOPNOTSUPP};
}

nlmsghdr* Writer::begin_route(std::uint16_t type, std::uint16_t flags, const RouteKey& key) {
    nlmsghdr* message = begin_request(scratch_, type, flags);
    message->nlmsg_seq = queued_;
    auto& header = put_header<rtmsg>(message);
    header.rtm_family = domain_of(key.prefix.family());
    header.rtm_dst_len = key.prefix.length();
    header.rtm_protocol = origin_of(key.protocol);
    put_address(message, RTA_DST, key.prefix.address());
    mnl_attr_put_u32(message, RTA_TABLE, key.placement.table);
    mnl_attr_put_u32(message, RTA_PRIORITY, key.placement.metric);
    return message;
}

void Writer::add_route(const RouteKey& key, std::uint32_t object, std::span<const Hop> hops,
                       bool replace) {
    nlmsghdr* message =
        begin_route(RTM_NEWROUTE, NLM_F_CREATE | (replace ? NLM_F_REPLACE : NLM_F_EXCL), key);
    rtmsg& header = route_header(message);
    header.rtm_type = object == 0 && hops.empty() ? RTN_BLACKHOLE : RTN_UNICAST;
    if (object != 0) {
        mnl_attr_put_u32(message, RTA_NH_ID, object);
    } else if (hops.size() == 1) {
        header.rtm_flags = hops.front().onlink ? RTNH_F_ONLINK : 0;
        mnl_attr_put_u32(message, RTA_OIF, std::to_underlying(hops.front().interface));
        put_gateway(message, key.prefix.family(), hops.front());
    } else if (!hops.empty()) {
        put_multipath(message, key.prefix.family(), hops);
    }
    queue(*message);
}

void Writer::add_throw(const RouteKey& key, bool replace) {
    nlmsghdr* message =
        begin_route(RTM_NEWROUTE, NLM_F_CREATE | (replace ? NLM_F_REPLACE : NLM_F_EXCL), key);
    route_header(message).rtm_type = RTN_THROW;
    queue(*message);
}

void Writer::remove_route(const RouteKey& key) {
    nlmsghdr* message = begin_route(RTM_DELROUTE, 0, key);
    route_header(message).rtm_scope = RT_SCOPE_NOWHERE;  // Any scope.
    queue(*message);
}

void Writer::queue(const nlmsghdr& message) {
    if (queued_ % max_piece_messages == 0 || batch_.back().size() >= max_piece_bytes) {
        batch_.emplace_back();
    }
    ByteWriter(batch_.back()).bytes(bytes_of(message));
    ++queued_;
    ++counters_.route_writes;
}

bool Writer::full() const {
    return queued_ >= max_batch_messages;
}

void Writer::start_flush() {
    const auto task =
        std::make_shared<std::packaged_task<Answer()>>([this] { return send_batch(); });
    started_ = task->get_future();
    try {
        background_([task] { (*task)(); });
    } catch (const std::system_error&) {
        (*task)();  // There is no thread to be had, and routing must go on.
    }
}

bool Writer::busy() const {
    return started_.valid() && started_.wait_for(0s) != std::future_status::ready;
}

Writer::Answer Writer::flush() {
    Answer answer = started_.valid() ? started_.get() : send_batch();
    batch_.clear();
    queued_ = 0;
    return answer;
}

Writer::Answer Writer::send_batch() {
    Answer whole(std::in_place);
    for (const Bytes& piece : batch_) {
        const Answer answer = exchange(piece);
        if (!answer) whole.reset();
        if (whole) whole->insert(whole->end(), answer->begin(), answer->end());
    }
    return whole;
}

Writer::Outcome Writer::add_hop(std::uint32_t id, Family family, const Hop& hop) {
    nlmsghdr* message = begin_request(scratch_, RTM_NEWNEXTHOP, NLM_F_CREATE | NLM_F_EXCL);
    auto& header = put_header<nhmsg>(message);
    header.nh_family = domain_of(family);
    header.nh_protocol = object_origin;
    header.nh_flags = hop.onlink ? RTNH_F_ONLINK : 0;
    mnl_attr_put_u32(message, NHA_ID, id);
    mnl_attr_put_u32(message, NHA_OIF, std::to_underlying(hop.interface));
    if (hop.gateway) put_address(message, NHA_GATEWAY, *hop.gateway);
    return execute(*message);
}

Writer::Outcome Writer::write_group(std::uint32_t id, std::span<const std::uint32_t> members,
                                    bool replace) {
    nlmsghdr* message = begin_request(scratch_, RTM_NEWNEXTHOP,
                                      replace ? NLM_F_REPLACE : NLM_F_CREATE | NLM_F_EXCL);
    put_header<nhmsg>(message).nh_protocol = object_origin;
    mnl_attr_put_u32(message, NHA_ID, id);
    std::vector<nexthop_grp> group;
    for (const std::uint32_t member : members) group.push_back({.id = member});
    mnl_attr_put(message, NHA_GROUP, group.size() * sizeof(nexthop_grp), group.data());
    return execute(*message);
}

Writer::Outcome Writer::remove_object(std::uint32_t id) {
    nlmsghdr* message = begin_request(scratch_, RTM_DELNEXTHOP, 0);
    put_header<nhmsg>(message);
    mnl_attr_put_u32(message, NHA_ID, id);
    return execute(*message);
}

bool Writer::write_link_copy(const Prefix& prefix, Placement placement, IfIndex interface,
                             bool add) {
    nlmsghdr* message =
        begin_route(add ? RTM_NEWROUTE : RTM_DELROUTE, add ? NLM_F_CREATE : 0, {prefix, placement});
    route_header(message).rtm_protocol = object_origin;
    route_header(message).rtm_type = RTN_UNICAST;
    mnl_attr_put_u32(message, RTA_OIF, std::to_underlying(interface));
    ++counters_.route_writes;
    const auto refusals = exchange(bytes_of(*message));
    return !refusals || refusals->empty();
}

bool Writer::ignore_ipv4_linkdown(IfIndex interface, bool on) {
    nlmsghdr* message = begin_request(scratch_, RTM_SETLINK, 0);
    put_header<ifinfomsg>(message).ifi_index = static_cast<int>(interface);
    nlattr* families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
    nlattr* ipv4 = mnl_attr_nest_start(message, AF_INET);
    nlattr* settings = mnl_attr_nest_start(message, IFLA_INET_CONF);
    mnl_attr_put_u32(message, IPV4_DEVCONF_IGNORE_ROUTES_WITH_LINKDOWN, on ? 1 : 0);
    for (nlattr* nest : {settings, ipv4, families}) mnl_attr_nest_end(message, nest);
    const auto refusals = exchange(bytes_of(*message));
    return !refusals || refusals->empty();
}

Writer::Outcome Writer::execute(const nlmsghdr& message) {
    ++counters_.object_writes;
    const auto refusals = exchange(bytes_of(message));
    if (!refusals) return std::unexpected(Refusal{0, ENOBUFS, "the kernel's answer was lost"});
    if (!refusals->empty()) return std::unexpected(refusals->front());
    return {};
}

Writer::Answer Writer::exchange(ByteView messages) {
    std::vector<Refusal> refusals;
    if (socket_.send(messages)) {
        // None of them was taken, and only some may be to blame.
        int left = static_cast<int>(messages.size());
        for (const auto* message = reinterpret_cast<const nlmsghdr*>(messages.data());
             mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
            if (const std::error_code error = socket_.send(bytes_of(*message))) {
                refusals.push_back({message->nlmsg_seq, error.value(), error.message()});
            }
        }
    }
    bool certain = true;
    const auto note = [&](const nlmsghdr& message) {
        if (message.nlmsg_type == NLMSG_ERROR) refusals.push_back(decode_refusal(message));
    };
    while (true) {
        const Socket::Received received = socket_.receive(note);
        if (received == Socket::Received::nothing) break;
        if (received == Socket::Received::overflow) certain = false;
    }
    if (!certain) return std::nullopt;
    std::ranges::sort(refusals, {}, &Refusal::sequence);
    return refusals;
}

}  // namespace waymark::netlink
