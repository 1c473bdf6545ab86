#pragma once

#include <memory>
#include <string>
#include <vector>

#include "daemon/support/files.hpp"
#include "daemon/traces/trace.hpp"
#include "tests/unit/helpers.hpp"

namespace qscale {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pointwise;
using Numbers = std::vector<double>;

inline std::string sample_trace(const std::string& name) {
  return read_user_text("tests/data/traces/" + name);
}

inline std::unique_ptr<Trace> trace_of(std::string_view bytes, const TraceOptions& options = {}) {
  TraceInput input("trace", bytes);
  return open_trace(input, options);
}

inline TraceSummary summary_of(std::string_view bytes, const TraceOptions& options = {}) {
  return trace_of(bytes, options)->summary();
}

inline std::string refusal_of(std::string_view bytes, const TraceOptions& options = {}) {
  return refusal([&] { trace_of(bytes, options)->jobs({}); });
}

inline std::vector<Job> jobs_of(std::string_view bytes, const TraceOptions& options = {},
                                SimulatedSystem system = {}) {
  const auto trace = trace_of(bytes, options);
  std::vector<Job> jobs;
  for (const auto source = trace->jobs(system); const auto job = source->next();)
    jobs.push_back(*job);
  return jobs;
}

/// Each job's arrival and size, or each sample's time and value, in one list.
inline Numbers pairs_of(std::string_view bytes, const TraceOptions& options = {}) {
  Numbers pairs;
  const auto trace = trace_of(bytes, options);
  if (const auto samples = trace->samples()) {
    while (const auto sample = samples->next())
      pairs.insert(pairs.end(), {sample->time, sample->value});
  } else {
    for (const Job& job : jobs_of(bytes, options))
      pairs.insert(pairs.end(), {job.arrival, job.size});
  }
  return pairs;
}

inline testing::Matcher<Numbers> are_near(const Numbers& expected) {
  return Pointwise(DoubleNear(1e-6), expected);
}

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  for (std::size_t at = text.find(from); at != std::string::npos;
       at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

}  // namespace qscale
