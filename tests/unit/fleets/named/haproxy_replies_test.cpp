#include "daemon/fleets/named/haproxy_replies.hpp"

#include "tests/unit/helpers.hpp"

namespace qscale {
namespace {

/// From HAProxy 2.6 with `maxconn 1`, without the other columns. Of eleven requests, three had a
/// cookie for w1, five for w2, and three none.
constexpr std::string_view eleven_requests =
    "# pxname,svname,qcur,qmax,scur,type,\n"
    "web,w1,2,2,1,2,\n"
    "web,w2,4,4,1,2,\n"
    "web,BACKEND,3,3,11,1,\n";

TEST(HaproxyRequestsTest, CountsEachWaitingRequestOnce) {
  const HaproxyRequests requests = parse_haproxy_requests(eleven_requests);
  EXPECT_EQ(requests.waiting_for({"w1", "w2"}), 9);
  EXPECT_EQ(requests.servers.size(), 2);
  EXPECT_EQ(requests.servers.at("w2").running, 1);
  EXPECT_EQ(requests.servers.at("w2").queued, 4);
}

TEST(HaproxyRequestsTest, LeavesOutWhatIsBoundToAServerOfSomebodyElse) {
  EXPECT_EQ(parse_haproxy_requests(eleven_requests).waiting_for({"w1", "unlisted"}), 5);
}

TEST(HaproxyRequestsTest, TellsAServerCalledBackendFromTheBackend) {
  const auto requests =
      parse_haproxy_requests("# svname,qcur,scur,type,\nBACKEND,1,1,2,\nBACKEND,5,7,1,\n");
  EXPECT_EQ(requests.unassigned, 5);
  EXPECT_EQ(requests.servers.at("BACKEND").queued, 1);
}

TEST(HaproxyRequestsTest, AQueueThatIsNotShownIsNotEmpty) {
  EXPECT_EQ(parse_haproxy_requests("# svname,qcur,scur,type,\n").waiting_for({"w1"}), std::nullopt);
  for (const char* reply :
       {"No such proxy.", "# svname,qcur,scur,type,\nBACKEND,,0,1,",
        "# svname,qcur,scur,type,\nBACKEND,-1,0,1,", "# svname,scur,type,\nBACKEND,0,1,"}) {
    EXPECT_NE(fault_of([&] { parse_haproxy_requests(reply); }), "") << reply;
  }
}

}  // namespace
}  // namespace qscale
