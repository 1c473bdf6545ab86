#include "daemon/config/queue_config.hpp"

#include "daemon/sources/file_source.hpp"
#include "daemon/support/quantities.hpp"

namespace qscale {
namespace {

QueueSourceSettings read_file_source(const Section& section) {
  const std::string path = section.required("path", section.text("path"));
  if (!path.starts_with('/')) section.refuse("path", "must be absolute; begin it with /");
  return {.description = path, .make = [path] { return std::make_unique<FileSource>(path); }};
}

}  // namespace

QueueSourceSettings read_queue_config(const Section& section, Seconds default_interval) {
  section.allow_only({"kind", "interval", "max_age", "path"});
  section.required("kind", section.choice("kind", {"file"}));
  QueueSourceSettings settings = read_file_source(section);
  settings.interval =
      section.duration("interval", Seconds(0.001), Seconds(600)).value_or(default_interval);
  settings.max_age =
      section.duration("max_age", Seconds(0.01), Seconds(86400)).value_or(settings.max_age);
  if (settings.max_age < 2 * settings.interval) {
    section.refuse("max_age", "must be at least twice the interval of " +
                                  format_duration(settings.interval) + "; raise it");
  }
  return settings;
}

}  // namespace qscale
