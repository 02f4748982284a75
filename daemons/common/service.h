#pragma once

// The shell around every daemon: its flags, signals, log, control socket, readiness and reloads.
// A daemon supplies a `Service` and calls `run_daemon` from `main`.

#include <functional>
#include <memory>

#include "daemons/common/config/config.h"
#include "daemons/common/event_loop.h"
#include "daemons/common/report.h"
#include "daemons/common/run_dir.h"

namespace waymark {

/// What the shell lends to a service, for all its life.
struct Runtime {
    EventLoop& loop;
    Host& host;
    const RunDir& run_dir;
    /// The settings in force. They are already the new ones during `Service::configure`.
    const Config& config;
    /// Ends every reply that is still being streamed. Call it before replacing a `Reporter`.
    std::function<void()> abandon_replies;
    /// This process follows one that died or was restarted, so packets may be flowing already.
    bool is_successor = false;
};

/// A constructor that throws ends the daemon with that message and status 1.
class Service {
public:
    virtual ~Service() = default;

    /// systemd is told once this holds.
    virtual bool ready() const { return true; }

    /// The first half of a reload: says what would change, and changes nothing. Throwing refuses
    /// the reload for every daemon.
    virtual std::vector<Change> prepare(const Config& next) = 0;
    /// The second half: applies `Runtime::config`. It must not fail.
    virtual void configure() = 0;

    /// Null while there is no engine, with `idle_reason` saying why.
    virtual Reporter* reporter() = 0;
    virtual std::string idle_reason() const { return "not configured"; }
    /// For requests that take time. False leaves the request to the shell and the reporter.
    virtual bool intercept(const Request& /*request*/, const Respond& /*respond*/) { return false; }

    /// SIGTERM and SIGINT withdraw; SIGUSR1 keeps forwarding for a restart. The loop runs on until
    /// `stopped()`, or for `stop_limit()`.
    virtual void stop(StopMode mode) = 0;
    virtual bool stopped() const = 0;
    virtual Duration stop_limit() const { return 10s; }
};

struct Daemon {
    std::string_view name;
    /// For `--help`.
    std::string_view description;
    std::function<std::unique_ptr<Service>(const Runtime&)> start;
};

/// Reads the command line, runs until told to stop, and returns the exit status.
int run_daemon(int argc, char** argv, const Daemon& daemon);

/// The same once the command line has been read.
int run_daemon(const Daemon& daemon, const std::string& config_path, RunDir run_dir);

}  // namespace waymark
