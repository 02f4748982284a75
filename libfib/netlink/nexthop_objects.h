#pragma once

#include <expected>
#include <functional>
#include <map>
#include <set>
#include <string>

#include "libfib/netlink/writer.h"
#include "libproto/core/random.h"

namespace waymark::netlink {

/// Our nexthop objects in the kernel.
///
/// A route always points at a group, even of one, because the kernel can replace a group's members
/// but cannot turn a single hop into a group. Groups share one object for each hop.
///
/// All programs share one space of ids, and any of them may take a free id, overwrite an object or
/// point a route at one. So an object is ours only if we made it, or found it at the start with our
/// protocol in our placement's range of ids; and only until another program writes or uses it.
class NexthopObjects {
public:
    NexthopObjects(Writer& writer, Random& random, Placement placement);

    /// Takes the kernel's word for what exists, and lets go of what is no longer ours alone.
    void reset(const KernelObjects& objects);
    /// Another program has made or used `id`. Returns whether it was ours; if so, `reset` must
    /// come before the next write.
    bool cede(std::uint32_t id);
    bool uses(IfIndex interface) const;

    /// Sorted; nothing if there is no such group of ours.
    std::optional<std::vector<Hop>> hops(std::uint32_t group) const;
    std::vector<std::uint32_t> groups() const;
    std::size_t size() const { return groups_.size() + members_.size(); }

    /// Whether a new group of these hops is within our limits.
    bool has_room(Family family, std::span<const Hop> hops) const;
    /// Replaces `group`, or makes one if that is 0, and returns its id.
    std::expected<std::uint32_t, std::string> write(std::uint32_t group, Family family,
                                                    std::span<const Hop> hops);
    /// The kernel removes the routes that use it too.
    void remove(std::uint32_t group);
    /// Removes one hop that no group has. False if there was none.
    bool remove_unused_member();

private:
    using Key = std::pair<Family, Hop>;
    struct Member {
        Key key;
        std::uint32_t users = 0;
    };

    static Key key_of(Family family, const Hop& hop) {
        return {hop.gateway ? hop.gateway->family() : family, hop};
    }
    bool knows(std::uint32_t id) const { return groups_.contains(id) || members_.contains(id); }
    bool is_ours(const KernelObject& object) const;
    /// Calls `write` with ids until one is free, and returns that.
    std::expected<std::uint32_t, std::string> create(
        const std::function<Writer::Outcome(std::uint32_t id)>& write);
    std::expected<std::uint32_t, std::string> member_for(const Key& key);
    void add_member(std::uint32_t id, const Key& key);
    void set_members(std::uint32_t group, std::vector<std::uint32_t> members);

    Writer& writer_;
    Random& random_;
    /// The range that earlier releases used, and ours. They differ if that one is among zebra's.
    std::uint32_t old_range_;
    std::uint32_t range_;
    std::uint32_t next_offset_;
    bool adopting_ = true;
    std::map<std::uint32_t, std::vector<std::uint32_t>> groups_;
    std::map<std::uint32_t, Member> members_;
    std::map<Key, std::uint32_t> member_ids_;
    std::set<std::uint32_t> unused_members_;
    std::set<std::uint32_t> ceded_;
};

}  // namespace waymark::netlink
