# Usage: dalli.rb PORT [USER PASSWORD]
require 'dalli'
require 'json'

port, username, password = ARGV
Dalli.logger.level = Logger::ERROR
# The timeout is the one setting, for a server that runs under a sanitizer on a busy machine.
cache = Dalli::Client.new("127.0.0.1:#{port}",
                          { username: username, password: password, socket_timeout: 30 }.compact)
seen = {}

seen[:fetched] = %w[first second].map { |word| cache.fetch('page', 100) { word } }
seen[:added] = [{ list: [1, 2] }, 'late'].map { |value| !!cache.add('a', value) }
cache.set('b', 'old')
%w[b absent].each { |key| cache.replace(key, 'replaced') }
seen[:many] = cache.get_multi('a', 'absent', 'b')
seen[:counts] = [cache.incr('n', 5, 100, 10), cache.incr('n', 5), cache.decr('n', 20),
                 cache.incr('absent')]

cache.set('text', 'middle', 0, raw: true)
cache.append('text', '>')
cache.prepend('text', '<')
seen[:joined] = cache.get('text')

version = cache.set('c', 'old')
seen[:swapped] = [*%w[new late].map { |value| !!cache.set_cas('c', value, version) }, cache.get('c')]
seen[:touched] = [cache.touch('c', 100), cache.touch('absent', 100), cache.gat('c', 200)]

long = Random.new(1).bytes(300_000)
cache.set('long', long)
seen[:long] = cache.get('long') == long

cache.multi do
  cache.set('q1', 1)
  cache.set('q2', 2)
  cache.delete('q1')
end
seen[:quiet] = cache.get_multi('q1', 'q2')

seen[:items] = cache.stats.values.first['curr_items']
cache.flush
seen[:flushed] = cache.get('a')
puts JSON.generate(seen)
