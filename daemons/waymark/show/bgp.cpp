#include "daemons/waymark/commands.h"
#include "daemons/waymark/show/view.h"

namespace waymark::cli {
namespace {

using Kind = Parameter::Kind;

constexpr const char* neighbor_help = "An address, a description or a group";

/// An error from before the present session would only mislead here, and so would an old one
/// without its age.
std::string error_cell(const json::value& field, const Row& row) {
    if (text_of(row, "state") == "Established") return cell_text(json::value());
    const json::value* age = row.if_contains("last_error_age");
    if (age == nullptr || age->is_null() || age->to_number<double>() < 5) return cell_text(field);
    return fmt::format("{} ago: {}", age_cell(*age, row), cell_text(field));
}

/// A link-local address needs its interface, as in "fe80::2%eth0".
std::string address_cell(const json::value& field, const Row& row) {
    const std::string text = cell_text(field);
    const std::string link = text_of(row, "interface");
    const auto address = Address::parse(text);
    return address && address->is_link_local() && !link.empty() ? text + "%" + link : text;
}

std::string status_cell(const json::value& field, const Row& row) {
    const json::value* stale = row.if_contains("stale");
    return cell_text(field) + (stale != nullptr && stale->as_bool() ? " (stale)" : "");
}

/// Our own routes show how they came to be.
std::string neighbor_cell(const json::value& field, const Row& row) {
    return field.is_null() ? text_of(row, "source") : address_cell(field, row);
}

std::string reason_cell(const json::value& field, const Row& row) {
    return text_of(row, "status") == "candidate" ? "lost on " + text_of(row, "lost_at")
                                                 : cell_text(field);
}

View neighbors() {
    return {"show bgp neighbors",
            "BGP sessions, their prefix counts and their last error",
            "bgpd",
            "neighbors",
            {{"Neighbor", "neighbor", address_cell},
             {"AS", "as"},
             {"State", "state"},
             {"For", "age", age_cell},
             {"Received", "received"},
             {"Accepted", "accepted"},
             {"Advertised", "advertised"},
             {"Description", "description"},
             {"Last error", "last_error", error_cell}},
            {{Kind::optional, "neighbor", neighbor_help}}};
}

View routes() {
    return {"show bgp routes",
            "BGP paths, the best of each prefix first",
            "bgpd",
            "routes",
            {{"Prefix", "prefix"},
             {"Status", "status", status_cell},
             {"Neighbor", "neighbor", neighbor_cell},
             {"Next hop", "next_hop"},
             {"Local-pref", "local_pref"},
             {"MED", "med"},
             {"AS path", "as_path"},
             {"Communities", "communities"},
             {"Reason", "reason", reason_cell}},
            {{Kind::optional, "prefix", "Only this prefix, or the longest that holds this address"},
             {Kind::flag, "longer", "Also the prefixes within it"},
             {Kind::option, "neighbor", neighbor_help, "NEIGHBOR"},
             {Kind::flag, "best", "Only the paths in use"},
             {Kind::flag, "received", "What was received, before import policy"},
             {Kind::flag, "rejected", "What was rejected, and why"},
             {Kind::flag, "advertised",
              "What the neighbour is sent, after export policy; its name may stand in place of the "
              "prefix"}}};
}

View clear() {
    return {"clear bgp",
            "Reset a BGP session",
            "bgpd",
            "neighbors",
            {{"Neighbor", "neighbor", address_cell}, {"Result", "result"}},
            {{Kind::required, "neighbor", "An address, a description, a group, or all"},
             {Kind::flag, "soft", "Keep the session, and exchange all routes again"}}};
}

}  // namespace

void add_bgp(Commands& commands) {
    commands.push_back({"show bgp", "BGP's neighbours and routes"});
    commands.push_back(to_command(neighbors()));
    commands.push_back(to_command(routes()));
    commands.push_back({"clear", "Reset a session"});
    commands.push_back(to_command(clear()));
}

}  // namespace waymark::cli
