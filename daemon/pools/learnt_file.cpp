#include "daemon/pools/learnt_file.hpp"

#include <array>
#include <cerrno>
#include <memory>
#include <mutex>

#include <nlohmann/json.hpp>
#include <zlib.h>

#include "analysis/support/input_error.hpp"
#include "daemon/support/environment_error.hpp"
#include "daemon/support/files.hpp"

namespace qscale {
namespace {

constexpr std::string_view format_name = "qscale-learnt";
/// Ten times what three weeks of history take.
constexpr std::size_t longest_text = 8 << 20;

std::string unpacked(const std::string& path) {
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rbe"), gzclose);
  if (!file) throw EnvironmentError("{}: cannot read it: {}", path, error_text(errno));
  std::string text;
  std::array<char, 16384> buffer{};
  for (int length = 0; (length = gzread(file.get(), buffer.data(), buffer.size())) > 0;) {
    text.append(buffer.data(), static_cast<std::size_t>(length));
    if (text.size() > longest_text) throw InputError("it is far too long");
  }
  int error = Z_OK;
  gzerror(file.get(), &error);
  if (error == Z_ERRNO) throw EnvironmentError("{}: cannot read it: {}", path, error_text(errno));
  if (error != Z_OK) throw InputError("it is cut off or damaged");
  return text;
}

std::string packed(std::string text) {
  constexpr int gzip_window = 15 + 16;
  constexpr int usual_memory = 8;
  z_stream stream{};
  if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, gzip_window, usual_memory,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    throw std::bad_alloc();
  }
  std::string bytes(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = static_cast<uInt>(text.size());
  stream.next_out = reinterpret_cast<Bytef*>(bytes.data());
  stream.avail_out = static_cast<uInt>(bytes.size());
  deflate(&stream, Z_FINISH);
  bytes.resize(stream.total_out);
  deflateEnd(&stream);
  return bytes;
}

std::string encoded(const LearntFile& file) {
  // Hundreds of pools stop together, and must not all hold their text at once.
  static std::mutex one_at_a_time;
  const std::lock_guard lock(one_at_a_time);
  nlohmann::ordered_json json{{"format", format_name},
                              {"version", LearntFile::version},
                              {"from_trace", file.is_from_trace}};
  for (const MemoryPart& part : file.memory.parts) json["parts"][part.name] = part.numbers;
  return packed(json.dump());
}

}  // namespace

LearntFile read_learnt_file(const std::string& path) {
  try {
    const auto json = nlohmann::ordered_json::parse(unpacked(path));
    if (json.at("format").get<std::string>() != format_name)
      throw InputError("it is of another format");
    if (const int version = json.at("version"); version < 1 || version > LearntFile::version) {
      throw InputError("it is of version {}, and this qscale reads up to version {}", version,
                       LearntFile::version);
    }
    LearntFile file{.is_from_trace = json.at("from_trace")};
    for (const auto& part : json.at("parts").items()) {
      file.memory.parts.push_back({part.key(), part.value().get<std::vector<double>>()});
    }
    return file;
  } catch (const nlohmann::json::exception&) {
    throw InputError("it is not what qscale writes");
  }
}

void write_learnt_file(const std::string& path, const LearntFile& file) {
  write_file_durably(path, encoded(file));
}

}  // namespace qscale
