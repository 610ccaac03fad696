<?php
$cfg['blowfish_secret'] = 'thirty-two-characters-for-a-test';
$cfg['TempDir'] = __DIR__ . '/tmp';

// No outgoing calls.
$cfg['VersionCheck'] = false;
$cfg['SendErrorReports'] = 'never';

// One database, with the form as server 1 and with Basic as server 2.
foreach ([1 => 'cookie', 2 => 'http'] as $i => $type) {
    $cfg['Servers'][$i] = ['auth_type' => $type, 'host' => 'localhost', 'socket' => __DIR__ . '/db.sock'];
}
