#include <algorithm>

#include <unistd.h>

#include "daemon/commands/command_line.hpp"
#include "daemon/control/daemon.hpp"
#include "daemon/control/live_line.hpp"
#include "daemon/control/signals.hpp"
#include "daemon/metrics/metrics_server.hpp"
#include "daemon/metrics/status_metrics.hpp"
#include "daemon/support/clock.hpp"
#include "daemon/support/log.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

struct RunOptions {
  std::optional<std::string> config, duration, listen;
  bool dry_run = false;

  void declare(Command& command) {
    command.option("--config", "FILE", config, "Without one, observe all CPUs in a dry run");
    command.flag("--dry-run", dry_run, "Change nothing, whatever the configuration says");
    command.option("--duration", "DURATION", duration, "Stop after this long, such as 30s");
    command.option("--listen", "ADDRESS", listen, "Serve metrics here instead, or 'off'");
  }

  Config load() const {
    Config loaded = load_config(config);
    if (dry_run) loaded.daemon.dry_run = true;
    if (listen) loaded.daemon.listen = parse_listen_address(*listen, "--listen");
    return loaded;
  }

  void wait_for_end(const Daemon& daemon, Seconds end) const {
    // Without a configuration someone is trying qscale out, perhaps through a pipe.
    const bool is_watched = isatty(STDOUT_FILENO) != 0 || !config;
    LiveLine line;
    while (!wait_for_signal(std::min(end - monotonic_now(), Seconds(is_watched ? 1 : 3600)))) {
      if (is_watched) line.show(daemon.statuses());
      if (monotonic_now() >= end) return;
    }
  }

  int run() const {
    const Seconds limit = duration ? parse_duration(*duration, "--duration") : Seconds::max();
    const Config loaded = load();
    hold_signals();
    Daemon daemon(loaded);
    std::optional<MetricsServer> server;
    if (loaded.daemon.listen != "off") {
      server.emplace(loaded.daemon.listen, [&] { return status_metrics(daemon.statuses()); });
    }
    daemon.start();
    if (server) log_info("serving metrics at {}", server->url());
    wait_for_end(daemon, monotonic_now() + limit);
    return daemon.stop() ? 0 : 1;
  }
};

}  // namespace

void add_run_command(CommandLine& command_line) {
  command_line.add<RunOptions>("run", "Run the daemon");
}

}  // namespace qscale
