#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <iostream>

#include <unistd.h>

#include "analysis/support/input_error.hpp"
#include "daemon/cli/command_line.hpp"
#include "daemon/pools/learnt_file.hpp"
#include "daemon/replay/replay_setup.hpp"
#include "daemon/step/step_reply.hpp"
#include "daemon/step/stepped_pool.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/files.hpp"

namespace qscale {
namespace {

/// The folder is tried now, since at the end of the input it would be too late to name another.
void recall_for_step(const std::string& path, PoolController& controller) {
  namespace fs = std::filesystem;
  std::error_code absent;
  if (path.empty() || fs::is_directory(path, absent))
    throw InputError("--learnt: needs the name of a file, such as web.learnt");
  const fs::path folder = fs::absolute(path).parent_path() / "";
  if (access(folder.c_str(), W_OK) != 0) {
    throw InputError("--learnt: cannot write in {}: {}; name a file in another folder",
                     folder.string(), error_text(errno));
  }
  if (!fs::exists(path, absent)) return;
  try {
    controller.recall(read_learnt_file(path).memory);
  } catch (const InputError& error) {
    throw InputError("--learnt: cannot use {}: {}; remove it, or name another file", path,
                     error.what());
  }
}

struct StepOptions {
  std::string config;
  std::optional<std::string> controller, learnt;

  void declare(Command& command) {
    command.required("--config", "FILE", config, "The configuration with the pool");
    command.option("--controller", "NAME", controller, "Which of its pools");
    command.option("--learnt", "FILE", learnt,
                   "Goes on from what this file holds, and saves to it at the end of the input");
    command.footer(
        "Each block on standard input, ended by an empty line, gets one line of JSON. A block:\n"
        "  time 1800230405\n  servers_on 5\n  servers_setup 1\n  servers_draining 0\n"
        "  waiting_jobs 2\n  running_jobs 31");
  }

  PoolConfig chosen_pool() const {
    Config loaded = load_config(config);
    loaded.frequency.clear();
    if (loaded.pools.empty()) throw InputError("step sizes a pool, and {} has no [[pool]]", config);
    const std::string name = choose_controller(loaded, {.controller = controller});
    return *std::ranges::find(loaded.pools, name, &PoolConfig::name);
  }

  int run() const {
    const PoolConfig chosen = chosen_pool();
    SteppedPool pool(chosen);
    if (learnt) recall_for_step(*learnt, pool.controller());
    std::ios::sync_with_stdio(false);  // Otherwise cin takes one character at a time.
    StepReader blocks(std::cin);
    while (const auto block = blocks.next()) {
      const std::string reply = step_reply(chosen.settings, pool.decide(*block));
      if (std::fputs(reply.c_str(), stdout) < 0 || std::fflush(stdout) != 0)
        throw EnvironmentError("cannot write the reply: {}", error_text(errno));
    }
    if (learnt) write_learnt_file(*learnt, {pool.controller().memory()});
    return 0;
  }
};

}  // namespace

void add_step_command(CommandLine& command_line) {
  command_line.add<StepOptions>("step", "Size a pool from readings on standard input");
}

}  // namespace qscale
