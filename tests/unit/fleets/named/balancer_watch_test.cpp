#include <atomic>
#include <thread>

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "daemon/fleets/named/haproxy_backend.hpp"
#include "tests/unit/fleets/named/fake_machines.hpp"

namespace qscale {
namespace {

/// A stats socket whose backend has the server a1, with one request bound to it, and a stranger.
class FakeHaproxy {
 public:
  explicit FakeHaproxy(const std::string& path)
      : listener_(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    sockaddr_un address{.sun_family = AF_UNIX};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    EXPECT_EQ(bind(listener_.get(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
    EXPECT_EQ(listen(listener_.get(), SOMAXCONN), 0);
    thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
  }

  std::atomic<int> unassigned = 0;
  std::atomic<bool> refuses = false;

 private:
  static constexpr int milliseconds_to_notice_stop = 10;

  void serve(const std::stop_token& stop) const {
    std::vector<FileDescriptor> lines;
    while (!stop.stop_requested()) {
      std::vector<pollfd> watched{{listener_.get(), POLLIN, 0}};
      for (const FileDescriptor& line : lines) watched.push_back({line.get(), POLLIN, 0});
      poll(watched.data(), watched.size(), milliseconds_to_notice_stop);
      for (std::size_t index = 0; index < lines.size(); ++index) {
        if (watched[index + 1].revents != 0 && !answer(lines[index]))
          lines[index] = FileDescriptor();
      }
      if (watched[0].revents != 0)
        lines.emplace_back(accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC));
    }
  }

  /// Returns whether the line is still open.
  bool answer(const FileDescriptor& line) const {
    std::string command(BUFSIZ, '\0');
    if (recv(line.get(), command.data(), command.size(), 0) <= 0) return false;
    const std::string reply = reply_to(command) + "\n> ";
    return send(line.get(), reply.data(), reply.size(), MSG_NOSIGNAL) > 0;
  }

  std::string reply_to(const std::string& command) const {
    if (refuses) return "Permission denied";
    if (command.starts_with("show info")) return "Pid: 1\nStopping: 0\nCurrConns: 9";
    if (command.starts_with("show cli level")) return "user";
    if (command.starts_with("show servers state web"))
      return "# srv_name srv_op_state srv_admin_state\na1 2 0\nstranger 2 0";
    if (!command.starts_with("show stat web 6 -1")) return "";
    return fmt::format("# svname,qcur,scur,type,\na1,1,1,2,\nstranger,20,1,2,\nBACKEND,{},0,1,",
                       unassigned.load());
  }

  FileDescriptor listener_;
  std::jthread thread_;
};

class BalancerWatchTest : public ServerFleetTest {
 protected:
  BalancerWatchTest() {
    dry_run = true;
    servers = {{"a1", {"a1", Power::on}}};
    context.settings.period = Seconds(1);
    lifecycle.balancer = std::make_shared<HaproxyBackend>(
        HaproxySettings{
            .socket = folder.path() + "/stats", .backend = "web", .timeout = Seconds(30)},
        Placeholders{}, Seconds(1));
  }

  ScratchDirectory folder;
  FakeHaproxy haproxy{folder.path() + "/stats"};
};

TEST_F(BalancerWatchTest, FollowsTheQueueWithinAPeriodInADryRun) {
  run(1, Seconds(0.1));
  EXPECT_EQ(view.balancer_waiting, std::nullopt);
  for (const int unassigned : {7, 0}) {
    haproxy.unassigned = unassigned;
    run(1, context.settings.period);
    EXPECT_EQ(view.balancer_waiting, unassigned + 1);
  }
}

TEST_F(BalancerWatchTest, HasNoQueueWhileHaproxyRefuses) {
  for (const bool refuses : {false, true, false}) {
    haproxy.refuses = refuses;
    run(1, context.settings.period);
    EXPECT_EQ(view.balancer_waiting.has_value(), !refuses);
  }
}

TEST_F(BalancerWatchTest, ForgetsTheQueueWhileALookHangs) {
  bool hangs = false;
  const auto launch = [&](const std::function<void()>& work) {
    if (!hangs) work();
  };
  fleet = std::make_unique<ServerFleet>(ServerDrivers{std::make_shared<FakeHost>(*this, "a")},
                                        lifecycle, context, launch);
  run(1);
  hangs = true;
  run(1, context.settings.period);
  EXPECT_EQ(view.balancer_waiting, 1);
  run(1, 3 * context.settings.period);
  EXPECT_EQ(view.balancer_waiting, std::nullopt);
  fleet.reset();
}

}  // namespace
}  // namespace qscale
