#include "server/protocol/resp/script_run.h"

#include "server/protocol/resp/atomic_run.h"
#include "server/protocol/resp/command_table.h"
#include "server/protocol/resp/unsupported.h"
#include "server/script/engine.h"

namespace lull::protocol::resp {
namespace {

// Lends a client to a script. Meanwhile its output is a scratch buffer for the replies to the
// script's commands, so no handler need know who calls it.
class BorrowedClient {
 public:
  explicit BorrowedClient(Client& client)
      : client_(client), dialect_(client.dialect), database_(client.database) {
    real_output_.Swap(client_.output);
  }
  ~BorrowedClient() {
    real_output_.Swap(client_.output);
    client_.dialect = dialect_;
    client_.database = database_;
  }
  BorrowedClient(const BorrowedClient&) = delete;
  BorrowedClient& operator=(const BorrowedClient&) = delete;

  Buffer& real_output() { return real_output_; }

 private:
  Client& client_;
  const Dialect dialect_;
  const store::Database database_;
  Buffer real_output_{client_.host.account()};
};

// Serves redis.call from the command table.
class ScriptHost final : public script::Host {
 public:
  ScriptHost(Client& client, AtomicRun& run, bool may_write)
      : client_(client), run_(run), may_write_(may_write) {}

  std::string_view Call(script::Words words, script::Dialect dialect) noexcept override {
    client_.output.Skip(client_.output.size());
    client_.dialect = static_cast<Dialect>(dialect);
    const Command* const command = commands_.Find(words);
    if (command == nullptr) {
      NoteUnsupported(client_, words);
      Refuse({"ERR Unknown Redis command called from script"});
    } else if (Admit(*command, words)) {
      run_.Run(*command, words);
    } else {
      client_.backend.traffic.writer().redis_commands[command->number].rejected.Add();
    }
    return client_.output.view();
  }

 private:
  // If not, it has replied with the error.
  bool Admit(const Command& command, Arguments words) {
    if (!command.Takes(words.size())) {
      Refuse({"ERR Wrong number of args calling Redis command from script"});
    } else if (command.Has(kNoScript)) {
      Refuse({"ERR This Redis command is not allowed from script"});
    } else if (client_.role < command.least_role()) {
      Refuse({"NOPERM the token is read-only, so its scripts may not run '", command.name, "'"});
    } else if (command.Has(kWrites) && !may_write_) {
      Refuse({"ERR Write commands are not allowed from read-only scripts."});
    } else if (!run_.TryCharge(command, words)) {
      resp::Call(client_, command, words, store::Key()).GroupTooLarge();
    }
    return client_.output.empty();
  }

  void Refuse(std::initializer_list<std::string_view> error) const {
    Reply(client_.output, client_.dialect).Error(error);
  }

  const CommandTable& commands_ = CommandTable::Get();
  Client& client_;
  AtomicRun& run_;
  const bool may_write_;
};

}  // namespace

void RunScript(Client& client, store::Writer& writer, const ScriptCall& call) {
  const script::Request request{.keys = call.keys,
                                .arguments = call.arguments,
                                .dialect = static_cast<script::Dialect>(client.dialect),
                                .max_reply_size = client.atomic_run != nullptr
                                                      ? client.atomic_run->reply_room()
                                                      : client.max_size};
  BorrowedClient borrowed(client);
  AtomicRun run(client, writer);
  if (call.may_write) {
    for (const std::string_view key : call.keys) {
      run.Hold(client.MakeKey(client.database, key));
    }
  }
  ScriptHost host(client, run, call.may_write);
  client.backend.scripts->Run(call.script, request, host, borrowed.real_output());
}

}  // namespace lull::protocol::resp
