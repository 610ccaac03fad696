<?php
$conf['savedir'] = './data';
$conf['useacl'] = 1;
$conf['superuser'] = '@admin';
$conf['remote'] = 1;
$conf['remoteuser'] = '@user';

// Nothing leaves the machine.
$conf['updatecheck'] = 0;
$conf['dnslookups'] = 0;
