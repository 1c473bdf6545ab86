#include <fstream>

#include "analysis/support/input_error.hpp"
#include "daemon/support/files.hpp"
#include "daemon/support/text.hpp"
#include "daemon/traces/job_source.hpp"

namespace qscale {
namespace {

class PlainJobTrace final : public JobSource {
 public:
  explicit PlainJobTrace(std::string path) : path_(std::move(path)) {
    open_user_file(path_);
    file_.open(path_);
    const std::string header = next_line() ? lower_case(trim(line_)) : "";
    columns_ = split(header, ',').size();
    if (header != "arrival_seconds,size_seconds" &&
        header != "arrival_seconds,size_seconds,servers") {
      throw InputError("{}:1: the header must be arrival_seconds,size_seconds", path_);
    }
  }

  std::optional<Job> next() override {
    if (!next_line()) {
      if (summary_.rows == 0) throw InputError("{}: holds no jobs", path_);
      return std::nullopt;
    }
    const auto fields = split(line_, ',');
    if (fields.size() != columns_) refuse(fmt::format("must have {} fields", columns_));
    const auto arrival = to_number(fields[0]);
    const auto size = to_number(fields[1]);
    const auto servers = columns_ > 2 ? to_integer(fields[2]) : 1;
    if (!arrival) refuse("arrival_seconds must be a number");
    if (!size || *size < 0) refuse("size_seconds must be a number, 0 or more");
    if (!servers || *servers < 1 || *servers > 1000000) refuse("servers must be 1 to 1000000");
    if (summary_.rows++ == 0) origin_ = *arrival;
    if (*arrival - origin_ < summary_.duration_seconds) refuse("is out of order; sort the rows");
    summary_.duration_seconds = *arrival - origin_;
    return Job{*arrival - origin_, *size, static_cast<int>(*servers)};
  }

  TraceSummary summary() const override { return summary_; }

 private:
  bool next_line() {
    while (std::getline(file_, line_)) {
      ++line_number_;
      if (!trim(line_).empty()) return true;
    }
    return false;
  }

  [[noreturn]] void refuse(std::string_view problem) const {
    throw InputError("{}:{}: row {}: {}", path_, line_number_, quoted(line_), problem);
  }

  std::string path_;
  std::ifstream file_;
  std::string line_;
  std::size_t line_number_ = 0;
  std::size_t columns_ = 0;
  double origin_ = 0;
  TraceSummary summary_{"csv"};
};

}  // namespace

std::unique_ptr<JobSource> open_job_trace(const std::string& path) {
  return std::make_unique<PlainJobTrace>(path);
}

}  // namespace qscale
