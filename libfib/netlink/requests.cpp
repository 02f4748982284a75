#include "libfib/netlink/requests.h"

#include <linux/netconf.h>
#include <linux/nexthop.h>
#include <linux/rtnetlink.h>

#include <utility>

#include "libfib/netlink/attributes.h"

namespace waymark::netlink {
namespace {

template <typename Fill>
Bytes request(std::uint16_t type, std::uint16_t flags, Fill fill) {
    Bytes buffer(64);
    nlmsghdr* message = begin_request(buffer, type, flags);
    fill(message);
    buffer.resize(message->nlmsg_len);
    return buffer;
}

void put_link(nlmsghdr* message, IfIndex index) {
    put_header<ifinfomsg>(message).ifi_index = static_cast<int>(index);
    mnl_attr_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
}

}  // namespace

Bytes dump_request(std::uint16_t type) {
    return request(type, NLM_F_DUMP, [type](nlmsghdr* message) {
        switch (type) {
            case RTM_GETLINK: put_link(message, IfIndex::none); break;
            case RTM_GETNEXTHOP: put_header<nhmsg>(message); break;
            default: put_header<rtmsg>(message); break;
        }
    });
}

Bytes link_request(IfIndex index) {
    return request(RTM_GETLINK, NLM_F_ACK,
                   [index](nlmsghdr* message) { put_link(message, index); });
}

Bytes addresses_request(IfIndex index) {
    return request(RTM_GETADDR, NLM_F_DUMP, [index](nlmsghdr* message) {
        put_header<ifaddrmsg>(message).ifa_index = std::to_underlying(index);
    });
}

Bytes settings_request(Family family) {
    return request(RTM_GETNETCONF, NLM_F_ACK, [family](nlmsghdr* message) {
        put_header<netconfmsg>(message).ncm_family = domain_of(family);
        mnl_attr_put_u32(message, NETCONFA_IFINDEX,
                         static_cast<std::uint32_t>(NETCONFA_IFINDEX_ALL));
    });
}

}  // namespace waymark::netlink
