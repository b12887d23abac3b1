#include "loadgen/workload/byte_stream.h"

#include <fcntl.h>
#include <iconv.h>
#include <zlib.h>
#include <zstd.h>

#include <cstring>
#include <new>
#include <stdexcept>
#include <utility>

#include "common/descriptor.h"

namespace lull::loadgen {
namespace {

using Upstream = std::unique_ptr<ByteStream>;

// Enough for any signature, and for any character in UTF-8 or UTF-16.
constexpr size_t kLookahead = 4;

class File final : public ByteStream {
 public:
  explicit File(const std::string& path) : file_(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
    if (!file_.is_open()) throw std::invalid_argument(LastSystemError());
  }

 private:
  size_t Fill(std::span<char> room) override {
    const ssize_t count = read(file_.get(), room.data(), room.size());
    if (count < 0) throw std::invalid_argument(LastSystemError());
    return count;
  }

  Descriptor file_;
};

// Reads any number of compressed frames, one after another.
class Decompressor : public ByteStream {
 protected:
  struct Step {
    size_t taken;
    size_t written;
    bool ends_frame;
  };

  explicit Decompressor(Upstream source) : source_(std::move(source)) {}

 private:
  virtual Step Decompress(std::string_view input, std::span<char> room) = 0;

  size_t Fill(std::span<char> room) final {
    while (true) {
      const std::string_view input = source_->Peek(1);
      if (input.empty() && is_between_frames_) return 0;
      const Step step = Decompress(input, room);
      source_->Skip(step.taken);
      is_between_frames_ = step.ends_frame;
      if (step.written > 0) return step.written;
      if (input.empty() && !step.ends_frame) {
        throw std::invalid_argument("the compressed data is cut short");
      }
    }
  }

  Upstream source_;
  bool is_between_frames_ = false;
};

class Gzip final : public Decompressor {
 public:
  explicit Gzip(Upstream source) : Decompressor(std::move(source)) {
    constexpr int kExpectGzipHeader = 16;
    if (inflateInit2(&stream_, kExpectGzipHeader + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  }
  ~Gzip() override { inflateEnd(&stream_); }

 private:
  Step Decompress(std::string_view input, std::span<char> room) override {
    stream_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(input.data()));
    stream_.avail_in = input.size();
    stream_.next_out = reinterpret_cast<Bytef*>(room.data());
    stream_.avail_out = room.size();
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status == Z_STREAM_END) {
      inflateReset(&stream_);
    } else if (status != Z_OK && status != Z_BUF_ERROR) {
      throw std::invalid_argument("the gzip data is damaged");
    }
    return {input.size() - stream_.avail_in, room.size() - stream_.avail_out,
            status == Z_STREAM_END};
  }

  z_stream stream_{};
};

class Zstd final : public Decompressor {
 public:
  explicit Zstd(Upstream source) : Decompressor(std::move(source)) {
    if (!context_) throw std::bad_alloc();
  }

 private:
  Step Decompress(std::string_view input, std::span<char> room) override {
    ZSTD_inBuffer in{input.data(), input.size(), 0};
    ZSTD_outBuffer out{room.data(), room.size(), 0};
    const size_t status = ZSTD_decompressStream(context_.get(), &out, &in);
    if (ZSTD_isError(status) != 0) {
      throw std::invalid_argument(std::string("zstd: ") + ZSTD_getErrorName(status));
    }
    return {in.pos, out.pos, status == 0};
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

class Utf16 final : public ByteStream {
 public:
  explicit Utf16(Upstream source) : source_(std::move(source)) {
    if (reinterpret_cast<intptr_t>(converter_) == -1) {
      throw std::invalid_argument("this system cannot read UTF-16; save the file as UTF-8");
    }
  }
  ~Utf16() override { iconv_close(converter_); }

 private:
  size_t Fill(std::span<char> room) override {
    size_t room_left = room.size();
    char* out = room.data();
    while (room_left == room.size()) {
      const std::string_view input = source_->Peek(kLookahead);
      if (input.empty()) break;
      char* in = const_cast<char*>(input.data());
      size_t input_left = input.size();
      iconv(converter_, &in, &input_left, &out, &room_left);
      if (input_left == input.size()) throw std::invalid_argument("the UTF-16 text is damaged");
      source_->Skip(input.size() - input_left);
    }
    return room.size() - room_left;
  }

  Upstream source_;
  iconv_t converter_ = iconv_open("UTF-8", "UTF-16");
};

}  // namespace

std::string_view ByteStream::Peek(size_t at_least) {
  while (unread_.size() < at_least && !at_end_) {
    if (!unread_.empty()) std::memmove(buffer_.data(), unread_.data(), unread_.size());
    const size_t added = Fill(std::span(buffer_).subspan(unread_.size()));
    unread_ = {buffer_.data(), unread_.size() + added};
    at_end_ = added == 0;
  }
  return unread_;
}

std::unique_ptr<ByteStream> OpenText(const std::string& path) {
  constexpr std::string_view kUtf8Mark = "\xef\xbb\xbf";
  Upstream stream = std::make_unique<File>(path);
  const auto begins = [&](std::string_view mark) {
    return stream->Peek(kLookahead).starts_with(mark);
  };
  if (begins("\x1f\x8b")) {
    stream = std::make_unique<Gzip>(std::move(stream));
  } else if (begins("\x28\xb5\x2f\xfd") || begins("\x50\x2a\x4d\x18")) {  // the latter from pzstd
    stream = std::make_unique<Zstd>(std::move(stream));
  }
  if (begins("\xff\xfe") || begins("\xfe\xff")) return std::make_unique<Utf16>(std::move(stream));
  if (begins(kUtf8Mark)) stream->Skip(kUtf8Mark.size());
  return stream;
}

}  // namespace lull::loadgen
