#include "server/script/lua/json.h"

#include <algorithm>
#include <array>

#include "common/check.h"

extern "C" {
#include <lua-cjson.h>
}

namespace lull::script {
namespace {

struct JsonBlock {
  void* address = nullptr;
  size_t size = 0;
  Heap* heap = nullptr;
};

// cjson calls no script, so its calls do not nest. Each has one buffer, and perhaps its header.
thread_local lua_State* json_caller = nullptr;
thread_local std::array<JsonBlock, 2> json_blocks;

// A null address finds an unused one.
JsonBlock* FindJsonBlock(const void* address) {
  auto* const block = std::ranges::find(json_blocks, address, &JsonBlock::address);
  return block == json_blocks.end() ? nullptr : block;
}

void FreeJsonBlock(JsonBlock& block) {
  if (block.address != nullptr) block.heap->Resize(block.address, block.size, 0);
  block = {};
}

int ConvertJson(lua_State* lua) {
  FreeJsonBuffers();
  json_caller = lua;
  return CallWrapped(lua);
}

int ChangeJsonSetting(lua_State* lua) {
  Runtime::Of(lua).run.changed_json_settings = true;
  return CallWrapped(lua);
}

// A kept buffer would hold memory between scripts. Whether one is kept shows in nothing else.
int PretendToKeepBuffer(lua_State* lua) {
  lua_pushboolean(lua, lua_isnoneornil(lua, 1) ? 1 : lua_toboolean(lua, 1));
  return 1;
}

struct JsonSetting {
  const char* name;
  int value_count;
};

constexpr auto kJsonSettings = std::to_array<JsonSetting>({
    {"decode_invalid_numbers", 1},
    {"decode_max_depth", 1},
    {"encode_invalid_numbers", 1},
    {"encode_max_depth", 1},
    {"encode_number_precision", 1},
    {"encode_sparse_array", 3},
});

// Its upvalues are a setter and the values to give it.
int RestoreJsonSetting(lua_State* lua) {
  for (int i = 1; !lua_isnone(lua, lua_upvalueindex(i)); ++i) {
    lua_pushvalue(lua, lua_upvalueindex(i));
  }
  lua_call(lua, lua_gettop(lua) - 1, 0);
  return 0;
}

}  // namespace

// cmake/lua.cmake sends cjson's calls to these. They may raise errors, since cjson is C and its
// memory is known.
extern "C" {

void* LullJsonResize(void* address, size_t size) {
  JsonBlock* const block = FindJsonBlock(address);
  Check(block != nullptr && size > 0, "cjson holds at most two blocks");
  Poll(json_caller);
  Heap& heap = Runtime::Of(json_caller).heap;
  void* const resized = heap.Resize(address, block->size, size);
  if (resized == nullptr) luaL_error(json_caller, "not enough memory");
  *block = {resized, size, &heap};
  return resized;
}

void* LullJsonAllocate(size_t size) { return LullJsonResize(nullptr, std::max<size_t>(size, 1)); }

void LullJsonFree(void* address) {
  if (JsonBlock* const block = FindJsonBlock(address)) FreeJsonBlock(*block);
}

int LullJsonNext(lua_State* lua, int index) {
  Poll(lua);
  return lua_next(lua, index);
}

void LullJsonPushString(lua_State* lua, const char* data, size_t size) {
  Poll(lua);
  lua_pushlstring(lua, data, size);
}

}  // extern "C"

void PushJsonLibrary(lua_State* lua) {
  json_caller = lua;
  lua_pushcfunction(lua, luaopen_cjson);
  lua_call(lua, 0, 1);
  const int library = lua_gettop(lua);
  lua_getfield(lua, library, "encode_keep_buffer");
  lua_pushboolean(lua, 0);
  lua_call(lua, 1, 0);

  for (const JsonSetting& setting : kJsonSettings) {
    lua_getfield(lua, library, setting.name);
    lua_pushvalue(lua, -1);
    lua_call(lua, 0, setting.value_count);
    lua_pushcclosure(lua, RestoreJsonSetting, 1 + setting.value_count);
    lua_setfield(lua, LUA_REGISTRYINDEX, setting.name);
    Wrap(lua, setting.name, ChangeJsonSetting);
  }
  Wrap(lua, "encode", ConvertJson);
  Wrap(lua, "decode", ConvertJson);
  SetFunction(lua, "encode_keep_buffer", PretendToKeepBuffer);
  // It would give a library with none of this.
  lua_pushnil(lua);
  lua_setfield(lua, library, "new");
}

void ResetJsonSettings(lua_State* lua) {
  for (const JsonSetting& setting : kJsonSettings) {
    lua_getfield(lua, LUA_REGISTRYINDEX, setting.name);
    lua_call(lua, 0, 0);
  }
}

void FreeJsonBuffers() { std::ranges::for_each(json_blocks, FreeJsonBlock); }

}  // namespace lull::script
