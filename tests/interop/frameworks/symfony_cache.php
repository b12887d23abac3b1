<?php
// Usage: symfony_cache.php PORT
require 'Symfony/Component/Cache/autoload.php';

use Symfony\Component\Cache\Adapter\MemcachedAdapter;
use Symfony\Component\Cache\Adapter\TagAwareAdapter;

$client = MemcachedAdapter::createConnection("memcached://127.0.0.1:$argv[1]");
$pool = new MemcachedAdapter($client, 'app');
$seen = ['binary' => (bool) $client->getOption(Memcached::OPT_BINARY_PROTOCOL)];

foreach (['first', 'second'] as $word) {
    $seen['computed'][] = $pool->get('page', fn () => $word);
}

$pool->saveDeferred($pool->getItem('a')->set([1, 2])->expiresAfter(100));
$pool->saveDeferred($pool->getItem('b')->set('two'));
$pool->commit();
foreach ($pool->getItems(['a', 'b', 'c']) as $key => $item) {
    $seen['many'][$key] = $item->get();
}

$pool->deleteItem('a');
$seen['deleted'] = $pool->hasItem('a');

$tagged = new TagAwareAdapter($pool);
foreach (['red', 'blue'] as $colour) {
    $tagged->save($tagged->getItem($colour)->set(1)->tag($colour));
}
$tagged->invalidateTags(['red']);
foreach (['red', 'blue'] as $colour) {
    $seen['tagged'][$colour] = $tagged->getItem($colour)->isHit();
}

$pool->clear();
$seen['cleared'] = $pool->hasItem('b');
echo json_encode($seen);
