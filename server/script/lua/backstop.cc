#include "server/script/lua/backstop.h"

#include <link.h>
#include <ucontext.h>
#include <unistd.h>

#include <cstdint>
#include <lua.hpp>
#include <mutex>
#include <span>

namespace lull::script {
namespace {

struct CodeRange {
  uintptr_t start = 0;
  size_t size = 0;

  bool Contains(uintptr_t address) const { return address - start < size; }
};

// Set before the handler is. It stays empty if Lua is no library of its own.
CodeRange lua_code;

int NoteIfLua(dl_phdr_info* object, size_t /*size*/, void* /*data*/) {
  const bool is_program = object->dlpi_name[0] == '\0';
  for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
    const CodeRange range{object->dlpi_addr + segment.p_vaddr, segment.p_memsz};
    if (!is_program && range.Contains(reinterpret_cast<uintptr_t>(&lua_load))) lua_code = range;
  }
  return 0;
}

// 0 if it is not known. ThreadSanitizer puts handlers off until the thread is somewhere else.
uintptr_t InterruptedAt([[maybe_unused]] const ucontext_t& context) {
#if defined(__SANITIZE_THREAD__)
  return 0;
#elif defined(__x86_64__)
  return context.uc_mcontext.gregs[REG_RIP];
#elif defined(__aarch64__)
  return context.uc_mcontext.pc;
#else
  return 0;
#endif
}

}  // namespace

void Backstop::Arm() {
  if (timer_) return;
  static std::once_flag installed;
  std::call_once(installed, [] {
    dl_iterate_phdr(NoteIfLua, nullptr);
    struct sigaction action {};
    action.sa_sigaction = OnSignal;
    // The jump would leave a deferred signal blocked.
    action.sa_flags = SA_SIGINFO | SA_RESTART | SA_NODEFER;
    sigaction(SIGRTMIN, &action, nullptr);
  });

  sigevent event{};
  event.sigev_notify = SIGEV_THREAD_ID;
  event._sigev_un._tid = gettid();
  event.sigev_signo = SIGRTMIN;
  event.sigev_value.sival_ptr = this;
  timer_t timer{};
  if (timer_create(CLOCK_MONOTONIC, &event, &timer) != 0) return;
  timer_ = timer;
  constexpr timespec kPeriod{.tv_sec = 0, .tv_nsec = 50'000'000};
  constexpr itimerspec kSchedule{.it_interval = kPeriod, .it_value = kPeriod};
  timer_settime(timer, 0, &kSchedule, nullptr);
}

void Backstop::OnSignal(int /*signal*/, siginfo_t* info, void* context) {
  if (info->si_code != SI_TIMER) return;
  if (!lua_code.Contains(InterruptedAt(*static_cast<ucontext_t*>(context)))) return;
  const Backstop& backstop = *static_cast<Backstop*>(info->si_value.sival_ptr);
  if (backstop.deadline_.Passed()) std::longjmp(backstop.target_, 1);
}

}  // namespace lull::script
