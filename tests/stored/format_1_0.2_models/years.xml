<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <label>A stored tree that counts in years</label>
  <define-fault-tree name="Relief">
    <define-gate name="no-relief"><and><basic-event name="valve"/><basic-event name="disc"/></and></define-gate>
    <define-basic-event name="valve">
      <periodic-test>
        <float value="0.02"/><float value="4"/><float value="4"/><system-mission-time unit="years"/>
      </periodic-test>
    </define-basic-event>
    <define-basic-event name="disc"><float value="0.1"/></define-basic-event>
  </define-fault-tree>
</opsa-mef>
