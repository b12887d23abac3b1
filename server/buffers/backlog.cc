#include "server/buffers/backlog.h"

#include <algorithm>

namespace lull {
namespace {

// Or a peer that sends a byte at a time would get a piece for each.
constexpr size_t kSmallestPiece = 1024;
// Pieces grow with the backlog, so that a huge one does not use up the process's mappings.
constexpr size_t kPiecesPerLength = 128;

}  // namespace

Backlog::Piece::Piece(BufferAccount& account) : bytes(account, kSmallestPiece) {}

Backlog::~Backlog() {
  while (!pieces_.empty()) DropFirst();
}

bool Backlog::TryReserve(size_t bytes) {
  if (bytes <= room_in_last() + spare_.room()) return true;
  if (size_ < BufferBudget::kLargeBlock) return spare_.TryReserve(bytes);

  // Short of where large blocks stop, so that others' long values still get through.
  BufferBudget& budget = account_.pool.budget();
  const size_t piece = std::max({bytes, BufferBudget::kLargeBlock, size_ / kPiecesPerLength});
  if (budget.MakeRoom(piece, budget.limit() / 10 * 7)) return spare_.TryReserve(piece);
  budget.NoteShortage();
  return false;
}

void Backlog::Append(std::string_view bytes) {
  size_ += bytes.size();
  while (!bytes.empty()) {
    if (room_in_last() == 0) {
      pieces_.push_back(*account_.pool.Make<Piece>(account_).release());
      pieces_.back().bytes.Swap(spare_);
    }
    // A piece that got no room takes all the rest.
    const std::string_view part = room_in_last() == 0 ? bytes : bytes.substr(0, room_in_last());
    pieces_.back().bytes.Append(part);
    bytes.remove_prefix(part.size());
  }
}

void Backlog::Consume(size_t bytes) {
  size_ -= bytes;
  pieces_.front().bytes.Skip(bytes);
  if (pieces_.front().bytes.empty()) DropFirst();
  if (empty()) spare_.Clear();
}

void Backlog::DropFirst() {
  pieces_.pop_front_and_dispose([this](Piece* piece) { account_.pool.Reclaim(*piece).reset(); });
}

}  // namespace lull
