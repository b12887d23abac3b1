#include "server/store/codec/dictionary.h"

#include <new>

#include "common/bytes.h"
#include "server/store/codec/zstd.h"

namespace lull::store {
namespace {

size_t TablesSize() { return ZSTD_estimateDDictSize(0, ZSTD_dlm_byRef); }

}  // namespace

size_t Dictionary::BytesFor(size_t content_size) {
  return sizeof(Dictionary) + TablesSize() + content_size;
}

const Dictionary* Dictionary::Create(Region place, std::string_view content, uint64_t serial) {
  std::byte* const tables_place = place.data() + sizeof(Dictionary);
  char* const copy = reinterpret_cast<char*>(tables_place + TablesSize());
  CopyBytes(content, copy);
  const ZSTD_DDict* const tables = ZSTD_initStaticDDict(
      tables_place, TablesSize(), copy, content.size(), ZSTD_dlm_byRef, ZSTD_dct_fullDict);
  if (content.empty() || tables == nullptr) return nullptr;
  return new (place.data()) Dictionary(serial, {copy, content.size()}, tables);
}

}  // namespace lull::store
