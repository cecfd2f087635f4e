<opsa-mef>
  <define-gate name="lost"><and><basic-event name="pump"/><true/></and></define-gate>
  <define-basic-event name="pump">
    <periodic-test><float value="2e-5"/><float value="2190"/><float value="2190"/><system-mission-time/></periodic-test>
  </define-basic-event>
</opsa-mef>
