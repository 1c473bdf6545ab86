#include "daemon/calculator/input_keys.hpp"

#include <array>
#include <stdexcept>
#include <string>

namespace qscale {
namespace {

using Kind = InputKind;

constexpr auto input_keys = std::to_array<InputKey>({
    {"alpha", Kind::number, "Power at speed s is s^alpha"},
    {"always_on", Kind::integer, "Servers that never switch off"},
    {"arrival_rate", Kind::number, "Jobs per unit of time"},
    {"arrival_switch_matrix", Kind::matrix, "Row i: law of the next speed after an arrival at i"},
    {"available_speeds", Kind::list, "Speeds to choose from, lowest first"},
    {"capacity_curve", Kind::points,
     "Jobs at once on a server and its throughput, as 2:6.7,32:6.7"},
    {"continue_probabilities", Kind::list, "Entry k: probability that phase k+2 follows k+1"},
    {"cpus", Kind::integer, "CPUs that share one speed"},
    {"departure_switch_matrix", Kind::matrix,
     "Row i: law of the next speed after a departure at i"},
    {"dynamic_watts", Kind::number, "The part of a busy CPU's power that scales, at top speed"},
    {"energy_cost", Kind::number, "Weight of power, or of servers on, in the cost"},
    {"frequencies", Kind::frequencies, "Frequencies to choose from, such as 1.2GHz,3.2GHz"},
    {"holding_cost", Kind::number, "Weight of the jobs present (in SRPT, tasks) in the cost"},
    {"idle_speed", Kind::number, "Speed with no job present"},
    {"idle_threshold", Kind::number, "The idle probability that counts as saturation"},
    {"idle_watts", Kind::number, "Power of an idle CPU"},
    {"job_time", Kind::time, "Mean time of a job alone at top speed, such as 20ms"},
    {"levels", Kind::integer, "How many speeds to use, the highest included"},
    {"max_slowdown", Kind::number, "Limit on the mean response time, against that at top speed"},
    {"method", Kind::word, "exact or approximation"},
    {"occupancy_up_to", Kind::integer, "Also give the probabilities of 0 to this many jobs"},
    {"percentile", Kind::number,
     "The percentage of jobs within the target; without it, their mean is"},
    {"phase_rates", Kind::list, "Completion rate of each phase at speed 1"},
    {"restart_speed_probabilities", Kind::list, "Law of the speed when an empty system restarts"},
    {"server_need_probabilities", Kind::list, "Entry k: probability of needing k+1 servers"},
    {"servers", Kind::integer, "Number of servers"},
    {"service_rate", Kind::number, "1 / mean work of a job"},
    {"service_variability", Kind::number, "Variance / mean^2 of job sizes; 1 is exponential"},
    {"setup", Kind::word, "Law of the setup time: fixed or exponential"},
    {"setup_time", Kind::time, "Mean time from asking for a server until it can serve"},
    {"setup_variability", Kind::number, "Variance / mean^2 of setups; 0 is fixed, 1/n Erlang"},
    {"size_probabilities", Kind::list, "Entry k: probability that a job has k+1 tasks"},
    {"sizes", Kind::list, "Measured job sizes; @FILE reads one a line"},
    {"slots", Kind::integer, "Jobs that one server runs at once"},
    {"speeds", Kind::list, "Speeds, lowest first"},
    {"static_watts", Kind::number, "The part of a busy CPU's power that does not scale"},
    {"target_response", Kind::time, "Goal for waiting and service together"},
    {"target_wait", Kind::time, "Goal for the time in the queue, such as 500ms"},
    {"threshold", Kind::integer, "Job count at which all servers switch off"},
    {"utilization", Kind::number, "Instead of arrival_rate: a load that grows with the pool"},
});

}  // namespace

const InputKey& input_key(std::string_view name) {
  for (const InputKey& key : input_keys) {
    if (key.name == name) return key;
  }
  throw std::out_of_range("no input is called " + std::string(name));
}

std::string_view value_name(InputKind kind) {
  constexpr std::array names{"NUMBER", "INTEGER", "TIME", "LIST",
                             "LIST",   "MATRIX",  "WORD", "POINTS"};
  return names.at(static_cast<std::size_t>(kind));
}

}  // namespace qscale
