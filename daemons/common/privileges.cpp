#include "daemons/common/privileges.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <tuple>

#include "daemons/common/account.h"
#include "daemons/common/run_dir_access.h"
#include "daemons/common/seat.h"
#include "daemons/common/settings_reader.h"

namespace waymark {
namespace {

constexpr std::uint16_t first_unprivileged_port = 1024;
/// A late BFD packet takes a link down, so bfdd must not wait for a table to load.
constexpr int bfdd_niceness = -10;

/// As in the units.
Capabilities capabilities_of(std::string_view daemon, const Config& config) {
    if (daemon == "ospfd") return {CAP_NET_RAW};
    if (daemon == "ripd" || daemon == "bgpd") return {CAP_NET_BIND_SERVICE};
    if (daemon != "fibd") return {};
    if (config.metrics && config.metrics->port < first_unprivileged_port) {
        return {CAP_NET_ADMIN, CAP_NET_BIND_SERVICE};
    }
    return {CAP_NET_ADMIN};
}

/// The last two are for `waymark run`, which has what we have and must still reach its children.
bool may_change_user() {
    return std::ranges::all_of(
        std::array{CAP_SETUID, CAP_SETGID, CAP_CHOWN, CAP_FOWNER, CAP_DAC_OVERRIDE, CAP_KILL},
        holds);
}

/// The daemons of a router share their files, so one that joins others runs as they do.
std::optional<Account> preferred_account(std::string_view daemon, const RunDir& run_dir) {
    const auto user = user_of_other_daemons(run_dir, daemon);
    if (user == 0) return std::nullopt;
    return user && user == owner_of(run_dir.path) ? Account::of(*user) : Account::service();
}

/// Chooses the account, and opens the run directory to it.
Account settle_in(std::string_view daemon, const RunDir& run_dir, Host& host) {
    if (const auto account = preferred_account(daemon, run_dir)) {
        if (!may_change_user()) {
            host.log(LogLevel::info,
                     "the daemons stay root, for want of the capabilities to change");
        } else if (const std::error_code error = admit(run_dir, *account)) {
            host.log(LogLevel::warning, "the daemons stay root: cannot give {} to user {}: {}",
                     run_dir.path.string(), account->user, error.message());
        } else {
            return *account;
        }
    }
    Account root = Account::current();
    // If this fails and it matters, `keep_in_reach` says so.
    std::ignore = admit(run_dir, root);
    return root;
}

void keep_in_reach(RunDir& run_dir, const Fd& directory) {
    const auto usable = [](const char* path) { return access(path, R_OK | W_OK | X_OK) == 0; };
    if (usable(run_dir.path.c_str())) return;
    if (fchdir(directory.get()) != 0 || !usable(".")) {
        throw_errno(fmt::format("use {} as user {}", run_dir.path.string(), geteuid()));
    }
    run_dir.path = "/proc/self/cwd";
}

}  // namespace

void drop_privileges(std::string_view daemon, const Config& config, const std::string& config_path,
                     RunDir& run_dir, Host& host) {
    if (daemon == "bfdd") setpriority(PRIO_PROCESS, 0, bfdd_niceness);
    // What another user's daemon was given, by its unit say, was given on purpose.
    const bool is_root = geteuid() == 0;
    if (!is_root && !parent_listens(run_dir.control_socket(supervisor_name))) return;

    const Fd directory = open_directory(run_dir.path);
    const Fd reader = daemon == "fibd" ? listen_if_reader_is_needed(run_dir) : Fd();
    const Account account = is_root ? settle_in(daemon, run_dir, host) : Account::current();
    if (reader) fork_settings_reader(reader, config_path, account);
    confine(account, capabilities_of(daemon, config));
    keep_in_reach(run_dir, directory);
}

}  // namespace waymark
