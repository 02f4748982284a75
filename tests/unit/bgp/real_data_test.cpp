// Our decoders against two independent ones, on traffic that real routers sent.

#include "tests/support/real_data.h"

#include <filesystem>
#include <sstream>

#include <fmt/ranges.h>

#include "libproto/bgp/packet/open.h"
#include "libproto/bgp/packet/update.h"
#include "tests/support/catch.h"
#include "tests/unit/bgp/wire.h"

namespace waymark::bgp {
namespace {

using Texts = std::vector<std::string>;

/// One route, in the fields and the order of `bgpdump -m -l`.
std::string route_line(const Prefix& prefix, const Attributes& a, const Address& next_hop) {
    constexpr std::array origins{"IGP", "EGP", "INCOMPLETE"};
    return fmt::format(
        "{}|{}|{}|{}|{}|{}|{}|{}|{}", prefix, to_string(a.as_path),
        origins.at(std::to_underlying(a.origin)), next_hop, a.med.value_or(0),
        fmt::join(a.communities, " "), fmt::join(a.large_communities, " "),
        a.atomic_aggregate ? "AG" : "NAG",
        a.aggregator ? fmt::format("{} {}", a.aggregator->as, a.aggregator->id) : "");
}

/// We keep communities as sets.
template <typename T>
std::string as_set(const std::string& words) {
    std::set<T> values;
    for (const std::string& word : split(words, ' ')) values.insert(T::parse(word).value());
    return fmt::format("{}", fmt::join(values, " "));
}

Texts routes_by_bgpdump(const std::filesystem::path& file) {
    Texts lines;
    std::istringstream output(output_of(fmt::format("bgpdump -q -m -l '{}'", file.string())));
    for (std::string line; std::getline(output, line);) {
        const Texts f = split(line, '|');
        if (f.at(2) == "STATE") continue;
        const Prefix prefix = Cidr::parse(f.at(5)).value().subnet();
        if (f[2] == "W") {
            lines.push_back(to_string(prefix));
            continue;
        }
        lines.push_back(fmt::format("{}|{}|{}|{}|{}|{}|{}|{}|{}", prefix, f.at(6), f.at(7),
                                    Address::parse(f.at(8)).value(), f.at(10),
                                    as_set<Community>(f.at(11)), as_set<LargeCommunity>(f.at(12)),
                                    f.at(13), f.at(14)));
    }
    return lines;
}

/// RFC 6396 4.4.2 and 4.4.3.
Texts routes_by_us(const std::filesystem::path& file) {
    const std::string content = output_of(fmt::format("gzip -dc '{}'", file.string()));
    Texts lines;
    Update update;
    for (ByteReader records(as_bytes(content)); !records.empty();) {
        records.skip(6);
        const std::uint16_t subtype = records.u16();
        ByteReader record = records.slice(records.u32());
        if (subtype != 1 && subtype != 4) continue;
        const Dialect dialect{subtype == 1 ? AsWidth::two_bytes : AsWidth::four_bytes};
        record.skip(2 * std::to_underlying(dialect.as_width) + 2);
        record.skip(record.u16() == 1 ? 8 : 32);
        const Message message = next_message(record.rest(), max_message_size).value().value();
        if (message.type != MessageType::update) continue;
        decode_update(message.body, dialect, update).value();
        for (const Prefix& prefix : update.withdrawn) lines.push_back(to_string(prefix));
        for (const Prefix& prefix : update.announced) {
            lines.push_back(route_line(prefix, update.attributes, update.attributes.next_hop));
        }
        for (const Prefix& prefix : update.mp_announced) {
            lines.push_back(route_line(prefix, update.attributes, update.mp_next_hop));
        }
    }
    return lines;
}

/// What one TCP segment holds, by tshark's names for the fields.
using Fields = std::map<std::string, Texts>;

const Texts compared_fields{
    "bgp.type",
    "bgp.open.holdtime",
    "bgp.open.identifier",
    "bgp.cap.4as",
    "bgp.cap.gr.timers.restart_time",
    "bgp.notify.major_error",
    "bgp.nlri_prefix",
    "bgp.withdrawn_prefix",
    "bgp.mp_reach_nlri_ipv6_prefix",
    "bgp.update.path_attribute.origin",
    "bgp.update.path_attribute.multi_exit_disc",
    "bgp.update.path_attribute.local_pref",
    "bgp.update.path_attribute.next_hop",
    "bgp.update.path_attribute.mp_reach_nlri.next_hop.ipv6.link_local",
    "bgp.large_communities.ldp2",
    "bgp.update.path_attribute.as_path_segment.as4",
};

class SegmentDecoder {
public:
    explicit SegmentDecoder(const Dialect& dialect) : dialect_(dialect) {}

    Fields decode(ByteView stream) && {
        while (!stream.empty()) {
            const Message message = next_message(stream, max_message_size).value().value();
            stream = stream.subspan(message.size());
            add("type", std::to_underlying(message.type));
            if (message.type == MessageType::open) add_open(decode_open(message.body).value());
            if (message.type == MessageType::update) add_update(message.body);
            if (message.type == MessageType::notification) {
                add("notify.major_error",
                    std::to_underlying(decode_notification(message.body).error) >> 8);
            }
        }
        return std::move(fields_);
    }

private:
    void add(const std::string& name, const auto& value) {
        fields_["bgp." + name].push_back(fmt::format("{}", value));
    }

    void add_open(const Open& open) {
        add("open.holdtime", whole_seconds(open.hold));
        add("open.identifier", open.id);
        if (open.four_byte_as) add("cap.4as", open.as);
        if (const auto& restart = open.graceful_restart) {
            add("cap.gr.timers.restart_time", whole_seconds(restart->restart_time));
        }
    }

    void add_update(ByteView body) {
        Update update;
        REQUIRE(decode_update(body, dialect_, update));
        const Attributes& a = update.attributes;
        const std::string attribute = "update.path_attribute.";
        for (const Prefix& prefix : update.announced) add("nlri_prefix", prefix.address());
        for (const Prefix& prefix : update.withdrawn) add("withdrawn_prefix", prefix.address());
        for (const Prefix& each : update.mp_announced) {
            add("mp_reach_nlri_ipv6_prefix", each.address());
        }
        if (a == Attributes{}) return;
        add(attribute + "origin", std::to_underlying(a.origin));
        if (a.med) add(attribute + "multi_exit_disc", *a.med);
        if (a.local_pref) add(attribute + "local_pref", *a.local_pref);
        if (!a.next_hop.is_unspecified()) add(attribute + "next_hop", a.next_hop);
        if (update.link_local) {
            add(attribute + "mp_reach_nlri.next_hop.ipv6.link_local", *update.link_local);
        }
        for (const auto& large : a.large_communities) add("large_communities.ldp2", large.second);
        for (const Asn asn : a.as_path.members) add(attribute + "as_path_segment.as4", asn);
    }

    Dialect dialect_;
    Fields fields_;
};

void compare_with_tshark(const Texts& columns) {
    Fields theirs;
    for (std::size_t i = 2; i < columns.size(); ++i) {
        if (!columns[i].empty()) theirs[compared_fields.at(i - 2)] = split(columns[i], ',');
    }
    // To us, a NEXT_HOP of zeros beside MP_REACH_NLRI is the same as none.
    std::erase(theirs["bgp.update.path_attribute.next_hop"], "0.0.0.0");
    // A capture seldom shows the OPENs that settled the dialect, so we take tshark's guess.
    const Dialect dialect{columns.at(1).empty() ? AsWidth::four_bytes : AsWidth::two_bytes,
                          theirs.contains("bgp.update.path_attribute.local_pref")};
    Fields ours = SegmentDecoder(dialect).decode(hex(columns[0]));
    for (const std::string& name : compared_fields) {
        CAPTURE(name, columns[0]);
        if (name.ends_with("ldp2")) {
            // tshark keeps the order and the repeats that RFC 8092 tells us to lose.
            CHECK(std::set(ours[name].begin(), ours[name].end()) ==
                  std::set(theirs[name].begin(), theirs[name].end()));
        } else if (!name.ends_with("as4") || dialect.as_width == AsWidth::four_bytes) {
            CHECK(ours[name] == theirs[name]);
        }
    }
}

TEST_CASE("recorded UPDATEs decode to the routes that bgpdump finds", "[.real-data]") {
    const auto data = shared_data();
    for (const auto* name : {"ris.updates.20100722.2015.gz", "ris.updates.20160811.1600.gz",
                             "ris-rrc00.updates.20181218.1140.gz"}) {
        Texts ours = routes_by_us(data / "mrt" / name);
        Texts theirs = routes_by_bgpdump(data / "mrt" / name);
        CAPTURE(name);
        REQUIRE(ours.size() > 1000);
        REQUIRE(ours.size() == theirs.size());
        const auto [our_line, their_line] = std::ranges::mismatch(ours, theirs);
        if (our_line != ours.end()) CHECK(*our_line == *their_line);
    }
}

TEST_CASE("captured messages decode to the values that tshark finds", "[.real-data]") {
    const auto data = shared_data();
    // tshark 4.0 cannot read the extended parameters of RFC 9072.
    const std::string filter = "bgp && !(bgp.open.opt.len == 255)";
    const std::string output = output_of(fmt::format(
        "mergecap -a -w - '{}'/*bgp* | tshark -n -r - -o tcp.analyze_sequence_numbers:false "
        "-o tcp.desegment_tcp_streams:false -Y '{}' -T fields -e tcp.payload "
        "-e bgp.update.path_attribute.as_path_segment.as2 -e {} 2>/dev/null",
        (data / "pcap").string(), filter, fmt::join(compared_fields, " -e ")));
    const Texts segments = split(output, '\n');
    CHECK(segments.size() > 60);
    for (const std::string& segment : segments) compare_with_tshark(split(segment, '\t'));
}

}  // namespace
}  // namespace waymark::bgp
