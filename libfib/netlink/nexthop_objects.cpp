#include "libfib/netlink/nexthop_objects.h"

#include <algorithm>
#include <cerrno>

#include "libproto/core/hash.h"

namespace waymark::netlink {
namespace {

constexpr std::uint32_t range_size = 1 << 22;
/// They stay below 2^31 for tools that print ids as signed, and leave the low ids to others.
constexpr std::uint32_t ranges = 511;
/// FRR's zebra numbers its own objects on from the highest low id that it sees, and reuses the
/// objects that it finds there; its daemons have the ids from there to 250,000,000.
constexpr std::uint32_t first_free_range = 64;
constexpr int max_attempts = 16;
/// Every survey lists them all.
constexpr std::size_t max_groups = 50'000;
/// When a link goes down the kernel removes its hops one by one, with all of netlink locked.
constexpr std::size_t max_members = 2'000;

}  // namespace

NexthopObjects::NexthopObjects(Writer& writer, Random& random, Placement placement)
    : writer_(writer),
      random_(random),
      old_range_(mix(placement.table, placement.metric) % ranges + 1),
      range_(old_range_ < first_free_range ? old_range_ + first_free_range : old_range_),
      next_offset_(random.below(range_size)) {}

bool NexthopObjects::is_ours(const KernelObject& object) const {
    if (ceded_.contains(object.id)) return false;
    if (adopting_) {
        const std::uint32_t range = object.id / range_size;
        return object.origin == Writer::object_origin && (range == range_ || range == old_range_);
    }
    // One that was edited by hand has no protocol, and is ours to repair.
    return knows(object.id) && (object.origin == Writer::object_origin || object.origin == 0);
}

void NexthopObjects::reset(const KernelObjects& objects) {
    for (const auto& [id, object] : objects) {
        if (!is_ours(object)) ceded_.insert(object.members.begin(), object.members.end());
    }
    std::vector<const KernelObject*> ours;
    for (const auto& [id, object] : objects) {
        if (is_ours(object)) ours.push_back(&object);
    }
    adopting_ = false;
    ceded_.clear();
    groups_.clear();
    members_.clear();
    member_ids_.clear();
    unused_members_.clear();
    for (const KernelObject* object : ours) {
        if (object->members.empty()) add_member(object->id, {object->family, object->hop});
    }
    for (const KernelObject* object : ours) {
        if (!object->members.empty()) set_members(object->id, object->members);
    }
}

bool NexthopObjects::cede(std::uint32_t id) {
    if (!knows(id)) return false;
    ceded_.insert(id);
    return true;
}

bool NexthopObjects::uses(IfIndex interface) const {
    return std::ranges::any_of(members_, [interface](const auto& entry) {
        return entry.second.key.second.interface == interface;
    });
}

std::optional<std::vector<Hop>> NexthopObjects::hops(std::uint32_t group) const {
    const auto found = groups_.find(group);
    if (found == groups_.end()) return std::nullopt;
    std::vector<Hop> hops;
    for (const std::uint32_t id : found->second) {
        const auto member = members_.find(id);
        // A member that is not ours equals no hop that we could want.
        hops.push_back(member == members_.end() ? Hop{} : member->second.key.second);
    }
    std::ranges::sort(hops);
    return hops;
}

std::vector<std::uint32_t> NexthopObjects::groups() const {
    std::vector<std::uint32_t> ids;
    ids.reserve(groups_.size());
    for (const auto& [id, members] : groups_) ids.push_back(id);
    return ids;
}

bool NexthopObjects::has_room(Family family, std::span<const Hop> hops) const {
    const auto known = [&](const Hop& hop) { return member_ids_.contains(key_of(family, hop)); };
    return groups_.size() < max_groups &&
           (members_.size() < max_members || std::ranges::all_of(hops, known));
}

std::expected<std::uint32_t, std::string> NexthopObjects::write(std::uint32_t group, Family family,
                                                                std::span<const Hop> hops) {
    std::vector<std::uint32_t> members;
    for (const Hop& hop : hops) {
        const auto member = member_for(key_of(family, hop));
        if (!member) return std::unexpected(member.error());
        members.push_back(*member);
    }
    if (group == 0) {
        auto made =
            create([&](std::uint32_t id) { return writer_.write_group(id, members, false); });
        if (!made) return made;
        group = *made;
    } else if (const auto written = writer_.write_group(group, members, true); !written) {
        return std::unexpected(written.error().text);
    }
    set_members(group, std::move(members));
    return group;
}

void NexthopObjects::remove(std::uint32_t group) {
    if (!groups_.contains(group)) return;
    // It can only fail by having gone already.
    std::ignore = writer_.remove_object(group);
    set_members(group, {});
    groups_.erase(group);
}

bool NexthopObjects::remove_unused_member() {
    if (unused_members_.empty()) return false;
    const std::uint32_t id = unused_members_.extract(unused_members_.begin()).value();
    std::ignore = writer_.remove_object(id);
    const auto indexed = member_ids_.find(members_.at(id).key);
    if (indexed != member_ids_.end() && indexed->second == id) member_ids_.erase(indexed);
    members_.erase(id);
    return true;
}

std::expected<std::uint32_t, std::string> NexthopObjects::create(
    const std::function<Writer::Outcome(std::uint32_t id)>& write) {
    for (int attempts = 0;;) {
        const std::uint32_t id = range_ * range_size + next_offset_++ % range_size;
        if (knows(id)) continue;
        const Writer::Outcome outcome = write(id);
        if (outcome) return id;
        if (outcome.error().error != EEXIST || ++attempts == max_attempts) {
            return std::unexpected(outcome.error().text);
        }
        // Whoever has this id is likely to have the next, or to want it.
        next_offset_ = random_.below(range_size);
    }
}

std::expected<std::uint32_t, std::string> NexthopObjects::member_for(const Key& key) {
    if (const auto known = member_ids_.find(key); known != member_ids_.end()) return known->second;
    auto made =
        create([&](std::uint32_t id) { return writer_.add_hop(id, key.first, key.second); });
    if (made) add_member(*made, key);
    return made;
}

void NexthopObjects::add_member(std::uint32_t id, const Key& key) {
    members_[id] = {key};
    member_ids_.emplace(key, id);
    unused_members_.insert(id);
}

void NexthopObjects::set_members(std::uint32_t group, std::vector<std::uint32_t> members) {
    for (const std::uint32_t id : members) {
        const auto member = members_.find(id);
        if (member != members_.end() && member->second.users++ == 0) unused_members_.erase(id);
    }
    for (const std::uint32_t id : std::exchange(groups_[group], std::move(members))) {
        const auto member = members_.find(id);
        if (member != members_.end() && --member->second.users == 0) unused_members_.insert(id);
    }
}

}  // namespace waymark::netlink
