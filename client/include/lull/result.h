#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

// Users write lull::Client. The inline namespace only versions the symbols.
namespace lull {
inline namespace client_v1 {

// gRPC's status codes, with the same numbers.
enum class ErrorCode : uint8_t {
  kCancelled = 1,
  kUnknown = 2,
  kInvalidArgument = 3,
  kDeadlineExceeded = 4,
  kNotFound = 5,
  kAlreadyExists = 6,
  kPermissionDenied = 7,
  kResourceExhausted = 8,
  kFailedPrecondition = 9,
  kAborted = 10,
  kOutOfRange = 11,
  kUnimplemented = 12,
  kInternal = 13,
  kUnavailable = 14,
  kDataLoss = 15,
  kUnauthenticated = 16,
};

// The name that gRPC gives the code, such as "DEADLINE_EXCEEDED".
std::string_view ToString(ErrorCode code);

// Why a call failed. A miss or a failed condition is not an error.
struct Error {
  ErrorCode code = ErrorCode::kUnknown;
  // For people. It may hold bytes that the server chose.
  std::string message{};
  // The call was a write whose answer never came, so it may have taken effect, or may yet. When
  // false, the call changed nothing and can safely be repeated.
  bool maybe_applied = false;
  // For a batch over several nodes: the positions of the items whose nodes failed, in order. The
  // rest have been carried out.
  std::vector<size_t> failed_items{};
};

// One line that is safe to print, such as "INVALID_ARGUMENT: key is empty".
std::string ToString(const Error& error);

// Thrown on asking a failed Result for its value.
class BadResultAccess : public std::logic_error {
 public:
  explicit BadResultAccess(const Error& error) : std::logic_error(ToString(error)) {}
};

// A reply or an Error. It does not convert to bool, which would be easy to take for "found".
template <typename T>
class [[nodiscard]] Result {
 public:
  Result(T value) : state_(std::move(value)) {}      // NOLINT(google-explicit-constructor)
  Result(Error error) : state_(std::move(error)) {}  // NOLINT(google-explicit-constructor)
  template <std::convertible_to<T> Source>
  Result(Source source) : state_(T(std::move(source))) {}  // NOLINT(google-explicit-constructor)

  bool ok() const { return std::holds_alternative<T>(state_); }

  // Requires !ok().
  const Error& error() const { return std::get<Error>(state_); }

  // These throw BadResultAccess unless ok().
  T& value() & { return ValueOf(*this); }
  const T& value() const& { return ValueOf(*this); }
  T value() && { return std::move(ValueOf(*this)); }
  T* operator->() { return &ValueOf(*this); }
  const T* operator->() const { return &ValueOf(*this); }

 private:
  template <typename Self>
  static auto& ValueOf(Self& self) {
    if (!self.ok()) throw BadResultAccess(self.error());
    return std::get<T>(self.state_);
  }

  std::variant<T, Error> state_;
};

}  // namespace client_v1
}  // namespace lull
