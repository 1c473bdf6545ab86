#include "daemon/traces/row_store.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <functional>
#include <string>
#include <system_error>

#include <fcntl.h>
#include <unistd.h>

#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

[[noreturn]] void refuse_scratch_file() {
  throw InputError(
      "cannot keep the rows of this long trace in a temporary file: {}; set TMPDIR to a folder "
      "with room for {} bytes a row",
      error_text(errno), sizeof(TraceRow));
}

/// /var/tmp comes before /tmp, which is often held in memory.
FileDescriptor open_scratch_file() {
  for (const char* folder : {static_cast<const char*>(std::getenv("TMPDIR")), "/var/tmp", "/tmp"}) {
    if (folder == nullptr || *folder == 0) continue;
    std::string path = std::string(folder) + "/qscale-XXXXXX";
    FileDescriptor file(mkostemp(path.data(), O_CLOEXEC));
    if (file && unlink(path.c_str()) == 0) return file;
  }
  refuse_scratch_file();
}

}  // namespace

void RowStore::add(const TraceRow& row) {
  if (batch_.size() == batch_rows_) {
    close_batch();
    write_batch();
  }
  if (row.time < last_time_) ++late_rows_;
  last_time_ = row.time;
  batch_.push_back(row);
}

void RowStore::finish() {
  if (batch_.empty()) return;
  close_batch();
  if (file_) write_batch();
  batch_.shrink_to_fit();
}

void RowStore::close_batch() {
  const auto earlier = [](const TraceRow& one, const TraceRow& other) {
    return one.time < other.time;
  };
  if (!std::is_sorted(batch_.begin(), batch_.end(), earlier)) {
    std::stable_sort(batch_.begin(), batch_.end(), earlier);
  }
  if (runs_.empty() || batch_.front().time < runs_.back().last_time) {
    runs_.push_back({.begin = stored_rows_, .first_time = batch_.front().time});
  }
  runs_.back().end = size();
  runs_.back().last_time = batch_.back().time;
}

void RowStore::write_batch() {
  if (!file_) file_ = open_scratch_file();
  std::string_view bytes(reinterpret_cast<const char*>(batch_.data()),
                         batch_.size() * sizeof(TraceRow));
  while (!bytes.empty()) {
    const ssize_t count = write(file_.get(), bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) refuse_scratch_file();
    if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
  }
  stored_rows_ += batch_.size();
  batch_.clear();
}

void RowStore::load(std::size_t begin, std::vector<TraceRow>& rows) const {
  if (!file_) {
    std::copy_n(batch_.data() + begin, rows.size(), rows.data());
    return;
  }
  const std::size_t bytes = rows.size() * sizeof(TraceRow);
  const auto offset = static_cast<off_t>(begin * sizeof(TraceRow));
  if (pread(file_.get(), rows.data(), bytes, offset) != static_cast<ssize_t>(bytes)) {
    throw std::system_error(errno, std::generic_category(), "cannot read the temporary file");
  }
}

RowCursor::RowCursor(const RowStore& store, TimeRange range) : store_(store), range_(range) {
  for (const RowStore::Run& run : store.runs_) {
    heads_.emplace_back(run.first_time, readers_.size());
    readers_.push_back({run.begin});
  }
  std::make_heap(heads_.begin(), heads_.end(), std::greater());
  do {
    ahead_ = merge_next();
  } while (ahead_ && ahead_->time < range.from);
}

std::optional<TraceRow> RowCursor::merge_next() {
  if (heads_.empty() || heads_.front().first >= range_.to) return std::nullopt;
  std::pop_heap(heads_.begin(), heads_.end(), std::greater());
  const std::size_t run = heads_.back().second;
  Reader& reader = readers_[run];
  // A run gets its buffer only now, so nearly sorted input needs but two at a time.
  if (reader.rows.empty()) refill(run);
  const TraceRow row = reader.rows[reader.taken++];
  if (reader.taken == reader.rows.size()) refill(run);
  if (reader.rows.empty()) {
    heads_.pop_back();
  } else {
    heads_.back().first = reader.rows[reader.taken].time;
    std::push_heap(heads_.begin(), heads_.end(), std::greater());
  }
  return row;
}

void RowCursor::refill(std::size_t run) {
  constexpr std::size_t buffer_rows = 1024;
  Reader& reader = readers_[run];
  reader.rows.resize(std::min(buffer_rows, store_.runs_[run].end - reader.unread));
  reader.rows.shrink_to_fit();
  if (!reader.rows.empty()) store_.load(reader.unread, reader.rows);
  reader.unread += reader.rows.size();
  reader.taken = 0;
}

}  // namespace qscale
