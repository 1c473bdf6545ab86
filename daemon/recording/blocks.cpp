#include "daemon/recording/blocks.hpp"

#include <new>

#include <zlib.h>

#include "analysis/support/input_error.hpp"

namespace qscale {
namespace {

constexpr std::size_t full_block = 1 << 20;
/// Room for a full block and the largest record.
constexpr std::size_t largest_block = 4 << 20;

void append_number(std::string& bytes, std::uint64_t number) {
  for (; number >= 0x80; number >>= 7) bytes += static_cast<char>(number | 0x80);
  bytes += static_cast<char>(number);
}

/// Zigzag coding makes small differences of either sign small numbers.
std::uint64_t zigzag(std::uint64_t difference) { return (difference << 1) ^ -(difference >> 63); }
std::uint64_t unzigzag(std::uint64_t number) { return (number >> 1) ^ -(number & 1); }

std::size_t block_size_at(std::string_view header, std::size_t offset) {
  std::size_t size = 0;
  for (std::size_t byte = 0; byte < 4; ++byte) {
    size |= std::size_t{static_cast<unsigned char>(header[offset + byte])} << (8 * byte);
  }
  if (size == 0 || size > largest_block) throw InputError("a block has an impossible size");
  return size;
}

}  // namespace

BlockWriter::BlockWriter(std::uint64_t controller) { append_number(bytes_, controller); }

void BlockWriter::add(const Words& record) {
  append_number(bytes_, record.size());
  previous_.resize(record.size());
  for (std::size_t index = 0; index < record.size(); ++index) {
    append_number(bytes_, zigzag(record[index] - previous_[index]));
  }
  previous_ = record;
}

bool BlockWriter::is_full() const { return bytes_.size() >= full_block; }

std::string BlockWriter::pack() const {
  uLongf size = compressBound(bytes_.size());
  std::string block(block_header_size + size, '\0');
  if (compress2(reinterpret_cast<Bytef*>(&block[block_header_size]), &size,
                reinterpret_cast<const Bytef*>(bytes_.data()), bytes_.size(), 3) != Z_OK) {
    throw std::bad_alloc();
  }
  block.resize(block_header_size + size);
  for (std::size_t byte = 0; byte < 4; ++byte) {
    block[byte] = static_cast<char>(size >> (8 * byte));
    block[4 + byte] = static_cast<char>(bytes_.size() >> (8 * byte));
  }
  return block;
}

std::size_t BlockReader::packed_size(std::string_view header) { return block_size_at(header, 0); }

BlockReader::BlockReader(std::string_view header, std::string_view packed)
    : bytes_(block_size_at(header, 4), '\0') {
  uLongf size = bytes_.size();
  if (uncompress(reinterpret_cast<Bytef*>(bytes_.data()), &size,
                 reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK ||
      size != bytes_.size()) {
    throw InputError("a block fails its check");
  }
  controller_ = take_number();
}

const Words* BlockReader::next() {
  if (taken_ == bytes_.size()) return nullptr;
  const std::uint64_t length = take_number();
  if (length > bytes_.size() - taken_) throw InputError("a record is longer than its block");
  record_.resize(length);
  for (std::uint64_t& word : record_) word += unzigzag(take_number());
  return &record_;
}

std::uint64_t BlockReader::take_number() {
  std::uint64_t number = 0;
  for (int shift = 0; shift < 64 && taken_ < bytes_.size(); shift += 7) {
    const auto byte = static_cast<unsigned char>(bytes_[taken_++]);
    number |= std::uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) return number;
  }
  throw InputError("a number does not end");
}

}  // namespace qscale
