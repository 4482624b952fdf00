#include "tables/workbook/zip_writer.hpp"

#include <minizip/zip.h>

#include <new>
#include <utility>
#include <vector>

namespace semistar::detail {
namespace {

constexpr uInt zip_chunk = 1 << 16;
constexpr int packing_effort = 3;  // Of 9. The usual 6 takes twice as long, for a tenth fewer bytes.

void require_memory(bool has_worked) {
  if (!has_worked) throw std::bad_alloc();
}

}  // namespace

ZipPart::ZipPart() {
  constexpr int usual_memory_level = 8;
  require_memory(deflateInit2(&stream_, packing_effort, Z_DEFLATED, -MAX_WBITS, usual_memory_level,
                              Z_DEFAULT_STRATEGY) == Z_OK);
}

void ZipPart::append(std::string_view text) {
  waiting_ += text;
  size_ += text.size();
  if (waiting_.size() >= zip_chunk) pack(Z_NO_FLUSH);
}

void ZipPart::pack(int flush) {
  stream_.next_in = reinterpret_cast<Bytef*>(waiting_.data());
  stream_.avail_in = static_cast<uInt>(waiting_.size());
  checksum_ = crc32(checksum_, stream_.next_in, stream_.avail_in);
  std::vector<char> room(zip_chunk);
  do {
    stream_.next_out = reinterpret_cast<Bytef*>(room.data());
    stream_.avail_out = zip_chunk;
    require_memory(deflate(&stream_, flush) != Z_STREAM_ERROR);
    packed_.append(room.data(), zip_chunk - stream_.avail_out);
  } while (stream_.avail_out == 0);
  waiting_.clear();
}

ZipWriter::ZipWriter() {
  zlib_filefunc64_def calls = memory_.calls();
  zip_ = zipOpen2_64("", APPEND_STATUS_CREATE, nullptr, &calls);
  require_memory(zip_ != nullptr);
}

ZipWriter::~ZipWriter() {
  if (zip_ != nullptr) zipClose(zip_, nullptr);
}

void ZipWriter::add(const std::string& name, ZipPart& part) {
  constexpr int is_packed = 1;
  part.pack(Z_FINISH);
  zip_fileinfo about{};
  about.tmz_date.tm_mday = 1;
  about.tmz_date.tm_year = 1980;  // The first that the format has.
  const std::string packed = std::move(part.packed_);
  require_memory(zipOpenNewFileInZip2(zip_, name.c_str(), &about, nullptr, 0, nullptr, 0, nullptr, Z_DEFLATED,
                                      packing_effort, is_packed) == ZIP_OK &&
                 zipWriteInFileInZip(zip_, packed.data(), static_cast<unsigned>(packed.size())) == ZIP_OK &&
                 zipCloseFileInZipRaw64(zip_, part.size_, part.checksum_) == ZIP_OK);
}

void ZipWriter::add(const std::string& name, std::string_view text) {
  ZipPart part;
  part.append(text);
  add(name, part);
}

std::string ZipWriter::finish() {
  require_memory(zipClose(std::exchange(zip_, nullptr), nullptr) == ZIP_OK);
  return std::move(memory_.bytes);
}

}  // namespace semistar::detail
