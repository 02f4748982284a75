#include "daemons/common/startup.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "daemons/common/settings_store.h"

namespace waymark {
namespace {

namespace fs = std::filesystem;

bool is_running(const RunDir& run_dir, std::string_view process) {
    const Fd file(open(run_dir.pid_file(process).c_str(), O_RDONLY | O_CLOEXEC));
    return file && flock(file.get(), LOCK_SH | LOCK_NB) != 0;
}

/// Held while a process starts, so that exactly one of several is the first.
Fd lock_run_dir(const RunDir& run_dir) {
    std::error_code error;
    fs::create_directories(run_dir.path, error);
    Fd directory(open(run_dir.path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (error || !directory || access(run_dir.path.c_str(), W_OK) != 0) {
        throw std::runtime_error(
            fmt::format("cannot use {}: {}; run as root, or name another directory with --run-dir",
                        run_dir.path.string(), (error ? error : last_error()).message()));
    }
    while (flock(directory.get(), LOCK_EX) != 0 && errno == EINTR) {
    }
    return directory;
}

bool same_file(const fs::path& left, const fs::path& right) {
    std::error_code ignored;
    return left == right || fs::equivalent(left, right, ignored);
}

Startup join(Seat seat, config::Source running) {
    std::vector<std::string> warnings;
    if (config::read_file(running.path) != running.text) {
        warnings.push_back(fmt::format(
            "{} differs from the running settings, which are kept; `waymark reload` applies it",
            running.path));
    }
    config::Loaded loaded = config::load(std::move(running));
    if (!loaded.config) throw InvalidConfig(loaded.problems.text());
    return {std::move(seat), std::move(*loaded.config), fingerprint(loaded.source), warnings};
}

}  // namespace

Seat::Seat(const RunDir& run_dir, std::string_view process)
    : path_(run_dir.pid_file(process)), after_crash_(access(path_.c_str(), F_OK) == 0) {
    Fd file(open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644));
    if (!file) throw_errno(fmt::format("create {}", path_.string()));
    if (flock(file.get(), LOCK_EX | LOCK_NB) != 0) {
        throw std::runtime_error(
            fmt::format("{} is already running in {}; give each router its own --run-dir", process,
                        run_dir.path.string()));
    }
    // It is the lock that matters; the number is a courtesy that a full disk may deny.
    if (ftruncate(file.get(), 0) == 0) dprintf(file.get(), "%d\n", getpid());
    file_ = std::move(file);
}

Seat::~Seat() {
    if (file_) unlink(path_.c_str());
}

Startup start_up(const RunDir& run_dir, std::string_view process, const std::string& config_path) {
    const Fd lock = lock_run_dir(run_dir);
    const bool router_runs = std::ranges::any_of(
        process_names, [&](std::string_view name) { return is_running(run_dir, name); });
    Seat seat(run_dir, process);
    const bool is_daemon = process != supervisor_name;

    const SettingsStore store(run_dir);
    const fs::path path = fs::absolute(config_path).lexically_normal();
    auto running = store.read(SettingsSlot::running);
    const bool same_router = running && same_file(running->path, path);
    if (router_runs && running && !same_router) {
        throw std::runtime_error(
            fmt::format("the router in {} runs from {}; give every daemon that file, or use "
                        "another --run-dir",
                        run_dir.path.string(), running->path));
    }
    const bool resumes = is_daemon && same_router && seat.after_crash();
    if ((is_daemon && same_router && router_runs) ||
        (resumes && store.has(SettingsSlot::previous))) {
        return join(std::move(seat), std::move(*running));
    }

    config::Loaded loaded = config::load_local_file(config_path);
    if (!loaded.config && resumes) return join(std::move(seat), std::move(*running));
    if (!loaded.config) throw InvalidConfig(loaded.problems.text());

    loaded.source.path = path;
    std::vector<std::string> warnings = loaded.problems.lines();
    store.remove(SettingsSlot::previous);
    store.remove(SettingsSlot::running);
    if (const std::error_code error = store.write(SettingsSlot::running, loaded.source)) {
        warnings.push_back(fmt::format("cannot keep the settings in {}: {}; reloads will fail",
                                       run_dir.path.string(), error.message()));
    }
    return {std::move(seat), std::move(*loaded.config), fingerprint(loaded.source), warnings};
}

}  // namespace waymark
